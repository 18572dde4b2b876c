import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';
import { LIMIT } from './sync.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin', 'authctl.cjs');

/** Variables that load a script of this folder into a command before it starts. */
export function preload(name) {
  return { NODE_OPTIONS: `--require ${JSON.stringify(join(ROOT, 'test', 'support', name))}` };
}

/** Variables that move a command's clock by `seconds`. */
export function clockOffset(seconds) {
  return { ...preload('clock.cjs'), TEST_CLOCK_OFFSET: String(seconds) };
}

/** A clock for commands that have its `env`. `stopAt` takes seconds, and also holds while they run. */
export function createClock(home) {
  const file = home.write('clock', '');
  return {
    env: { ...preload('clock.cjs'), TEST_CLOCK_FILE: file },
    stopAt: (seconds) => fs.writeFileSync(file, String(seconds)),
  };
}

/** Arguments as a list, or as a string to split at spaces. */
export const argumentsOf = (args) => (Array.isArray(args) ? args : args.split(' ').filter(Boolean));

/** Starts a program, and stops it when the test ends. `done` gives its status and output. */
export function startProgram(program, args, { input = '', ...options } = {}) {
  const child = spawn(program, args, options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  child.stdin?.on('error', () => {});
  if (input !== null) child.stdin?.end(input);
  onTestFinished(() => child.kill('SIGKILL'));
  return {
    child,
    output,
    done: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })),
    /** The match of `pattern` in what it has printed, once there is one. */
    waitFor: (pattern) =>
      vi.waitFor(
        () =>
          pattern.exec(output.stdout + output.stderr) ??
          expect.fail(`${pattern} is not in: ${output.stderr}`),
        { timeout: 60_000, interval: 20 },
      ),
  };
}

/**
 * A new user for one test: an empty home, and an environment that holds nothing of the real
 * user's. There is no keychain unless `variables` bring a private one.
 */
export function createHome(variables = {}) {
  const dir = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'authctl-')));
  onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }));
  const data = join(dir, 'authctl');
  const env = {
    PATH: process.env.PATH,
    SystemRoot: process.env.SystemRoot,
    HOME: dir,
    USERPROFILE: dir,
    AUTHCTL_HOME: data,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${dir}/no-bus`,
    // Only on Linux can the user's own keychain be put out of reach.
    ...(process.platform !== 'linux' && { AUTHCTL_STORE: 'file' }),
    ...variables,
  };
  const home = {
    dir,
    /** AUTHCTL_HOME. */
    data,
    env,
    /** Starts authctl. `input: null` leaves its stdin open. */
    start: (args, options = {}) =>
      startProgram(process.execPath, [BIN, ...argumentsOf(args)], {
        cwd: dir,
        ...options,
        env: { ...env, ...options.env },
      }),
    /** Runs authctl, and gives `{ code, signal, stdout, stderr }`. */
    run: (args, options) => home.start(args, { ...LIMIT, ...options }).done,
    /** Runs a command that must succeed, and gives its stdout. */
    async ok(args, options) {
      const { code, stdout, stderr } = await home.run(args, options);
      expect(code, stderr).toBe(0);
      return stdout.trim();
    },
    /** Runs a command that must succeed, with `--json`. */
    json: async (args, options) =>
      JSON.parse(await home.ok(['--json', ...argumentsOf(args)], options)),
    /** Runs a command that must fail, and gives `{ exit, code, message, hint }`. */
    async error(args, options) {
      const { code, stdout, stderr } = await home.run(['--json', ...argumentsOf(args)], options);
      expect(code, stdout).not.toBe(0);
      return { exit: code, ...JSON.parse(stderr.trim().split('\n').at(-1)).error };
    },
    /** Writes a file in the home, and gives its path. */
    write(name, content, mode) {
      const path = join(dir, name);
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(path, content, { mode });
      return path;
    },
    /** The content of every file under AUTHCTL_HOME, by relative path. */
    files() {
      if (!fs.existsSync(data)) return {};
      const paths = fs
        .readdirSync(data, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name));
      const nameOf = (path) => relative(data, path).replaceAll('\\', '/');
      return Object.fromEntries(paths.map((path) => [nameOf(path), fs.readFileSync(path, 'utf8')]));
    },
    /** The saved settings. */
    settings: () => JSON.parse(fs.readFileSync(join(data, 'config.json'), 'utf8')),
    /** `files()` without what any command may write: the audit log and the cache. */
    state: () =>
      Object.fromEntries(
        Object.entries(home.files()).filter(([name]) => !/^(audit|cache)/.test(name)),
      ),
  };
  return home;
}

/** Has this process use `home` until the test ends, in place of the real user's variables. */
export function enterHome(home) {
  for (const name of Object.keys(process.env))
    if (name.startsWith('AUTHCTL_')) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(home.env)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  return home;
}
