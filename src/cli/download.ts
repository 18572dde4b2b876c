import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { AuthctlError } from '../core/errors.js';
import { renameWhenFree } from '../store/files.js';
import { holding } from '../store/lock-signals.js';
import { deleteFile } from '../support/delete.js';
import { quietly } from '../support/quietly.js';
import { describeSystemError } from '../support/system-error.js';

/** The file of `api -o`. It gets the whole body, or stays as it was. */
export class Download {
  readonly #target: string;
  /** Where the body goes until it is whole. A device or a pipe has none, and is written directly. */
  readonly #draft: string | undefined;

  /** Throws unless `path` can be written, so that no request is sent in vain. */
  constructor(readonly path: string) {
    const stats = this.#trying(() => fs.statSync(path, { throwIfNoEntry: false }));
    if (stats?.isDirectory() ?? /[\\/]$|^$/.test(path)) throw this.#failure({ code: 'EISDIR' });
    // The draft replaces the file that a link points to, and not the link.
    this.#target = stats?.isFile() ? fs.realpathSync(path) : resolve(path);
    const [folder, name] = [dirname(this.#target), basename(this.#target).slice(0, 50)];
    const isSpecial = stats !== undefined && !stats.isFile();
    this.#draft = isSpecial ? undefined : join(folder, `.${name}.${process.pid}.part`);
    const needed = [stats && this.#target, !isSpecial && folder];
    for (const it of needed) if (it) this.#trying(() => fs.accessSync(it, fs.constants.W_OK));
  }

  /** Saves `chunks`, and gives their size. */
  async save(chunks: AsyncIterable<Buffer>): Promise<number> {
    const [draft, target] = [this.#draft, this.#target];
    const mode = quietly(() => fs.statSync(target).mode & 0o777);
    const fd = this.#trying(() => fs.openSync(draft ?? target, draft ? 'wx' : 'w', mode));
    let isOpen = true;
    const close = (): void => {
      if (isOpen) fs.closeSync(fd);
      isOpen = false;
    };
    // Ctrl-C leaves no draft behind either.
    const cleanUp = holding(() => {
      quietly(close);
      if (draft) quietly(() => deleteFile(draft));
    });
    try {
      let size = 0;
      for await (const chunk of chunks) {
        this.#trying(() => fs.writeFileSync(fd, chunk));
        size += chunk.length;
      }
      this.#trying(() => {
        if (draft && mode !== undefined) fs.fchmodSync(fd, mode);
        if (draft) fs.fsyncSync(fd);
        close();
        if (draft) renameWhenFree(draft, target);
      });
      return size;
    } finally {
      cleanUp();
    }
  }

  #trying<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #failure(error: unknown): AuthctlError {
    const message = `Cannot write ${this.path}: ${describeSystemError(error)}.`;
    return new AuthctlError('failure', message, { hint: 'Give -o a file that you can write.' });
  }
}
