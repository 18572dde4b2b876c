import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { LIMITS } from '../../src/support/limits.js';
import { placesOnPath } from '../../src/support/programs.js';
import { DockerConfiguration } from '../../src/tools/docker/configuration.js';
import { readToolFile, saveToolFile } from '../../src/tools/files.js';
import { Kubeconfig, kubeconfigPaths } from '../../src/tools/kubectl/kubeconfig.js';
import { editYaml } from '../../src/tools/yaml-edit.js';
import { createHome } from '../support/home.js';
import { KUBECONFIGS } from './kubeconfigs.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const USER = { exec: { command: 'authctl', args: ['on'] } };

describe('a kubeconfig', () => {
  it.each(Object.entries(KUBECONFIGS))('loses nothing in an edit: %s', (_, text) => {
    const path = createHome().write('config', text);
    new Kubeconfig(path).addUser('me', USER);
    expect(new Kubeconfig(path).user('me')).toEqual(USER);
    new Kubeconfig(path).removeUser('me');
    expect(read(path)).toBe(text);
  });

  it.each([
    '',
    '# kept',
    '# kept\r',
    '---\n# kept\n',
    '# kept\nnull\n',
    '{} # kept',
    'kind: Config # kept',
    'users: # kept\nkind: Config\n',
    'users: null # kept\n',
    'users: [ # kept\n  ]\n',
    'users:\n# kept\n...\n',
    '{"kind": "Config", "users": null}',
  ])('gets its first user: %j', (text) => {
    const path = createHome().write('config', text);
    new Kubeconfig(path).addUser('me', USER);
    expect(new Kubeconfig(path).user('me')).toEqual(USER);
    expect(read(path).includes('# kept')).toBe(text.includes('# kept'));
  });

  it('keeps the comments inside a user that is changed', () => {
    const text = 'users:\n- name: me\n  user:\n    # one\n    token: t # two\n    as: x # three\n';
    const path = createHome().write('config', text);
    new Kubeconfig(path).changeUser('me', [
      [['exec'], USER.exec],
      [['token'], undefined],
    ]);
    expect(new Kubeconfig(path).user('me')).toEqual({ as: 'x', ...USER });
    expect(read(path).match(/#.*/g)).toEqual(['# one', '# two', '# three']);
  });

  it.each([
    ['kind: Config\nusers:\n\t- planted', 'line 3, column 1'],
    ['users: planted', 'not a list'],
    ['kind: Pod\nname: planted', 'not a kubeconfig'],
    ['users: *planted', 'alias'],
  ])('is refused with the cause, and not quoted: %j', (text, cause) => {
    const open = () => new Kubeconfig(createHome().write('config', text));
    expect(open).toThrow(cause);
    expect(open).not.toThrow('planted');
  });

  it('is looked for on Windows where kubectl looks', () => {
    const { dir, write } = createHome();
    const fileIn = (home) => join(dir, home, '.kube', 'config');
    const env = { HOME: join(dir, 'home'), USERPROFILE: join(dir, 'profile') };
    const found = () => kubeconfigPaths({ ...env, HOMEDRIVE: dir, HOMEPATH: '/drive' }, 'win32');
    expect(found()).toEqual([fileIn('home')]);
    for (const home of ['drive', 'profile', 'home']) {
      fs.mkdirSync(join(dir, home));
      expect(found()).toEqual([fileIn(home)]);
    }
    for (const home of ['profile', 'drive', 'home']) {
      write(`${home}/.kube/config`, '');
      expect(found()).toEqual([fileIn(home)]);
    }
  });
});

describe('an edit of YAML or JSON', () => {
  const key = fc.constantFrom('a', 'b', 'on', 'x.y:1', '#');
  const leaf = fc.constantFrom('', 'on', 'a # b', 'two\nlines\n', '- x', 7, true, null);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      leaf,
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(key, tie('value'), { noNullPrototype: true }),
    ),
  }));
  const map = fc.dictionary(key, value, { noNullPrototype: true });
  const style = fc.constantFrom(
    (it) => JSON.stringify(it),
    (it) => JSON.stringify(it, null, '\t'),
    (it) => stringify(it, { version: '1.1', indent: 4 }),
    (it) => stringify(it, { version: '1.1', indentSeq: false }),
    (it) => stringify(it, { version: '1.1', collectionStyle: 'flow' }),
  );

  it('changes the one value, in every style and with every line end', () => {
    const change = fc.option(value, { nil: undefined });
    const lineEnd = fc.constantFrom('\n', '\r\n', '\r');
    fc.assert(
      fc.property(map, map, key, change, style, lineEnd, (outer, inner, name, to, write, end) => {
        const text = write({ inner, ...outer }).replaceAll('\n', end);
        const edited = editYaml(text, ['inner', name], to);
        expect(parse(edited.replaceAll(end, '\n'), { version: '1.1' })).toEqual({
          ...outer,
          inner: { ...inner, [name]: to },
        });
      }),
      { numRuns: 300 },
    );
  });
});

describe("docker's config.json", () => {
  it.each([
    '{\n\t"auths": {\n\t\t"a.test": {}\n\t}\n}',
    '{\r\n  "credHelpers": {\r\n    "b.test": "pass"\r\n  }\r\n}\r\n',
    '{"z":12345678901234567890,"1":1.0,"a":"\\u003c\\/","a":2,"__proto__":{}}',
  ])('loses nothing in an edit: %j', (text) => {
    const home = createHome();
    const path = home.write('config.json', text);
    const docker = new DockerConfiguration({ env: { DOCKER_CONFIG: home.dir } });
    docker.add({ target: 'r.test:5000' }, {});
    expect(JSON.parse(read(path)).credHelpers['r.test:5000']).toBe('authctl');
    docker.remove('r.test:5000');
    expect(read(path)).toBe(text);
  });
});

describe.runIf(process.platform !== 'win32')("saving a tool's file", () => {
  it("follows a link to a file that is yet to come, and spares the user's own draft", () => {
    const home = createHome();
    const [link, draft] = [join(home.dir, 'link'), home.write('real.tmp', 'mine')];
    fs.symlinkSync('real', link);
    saveToolFile(link, '', 'new');
    expect([fs.readlinkSync(link), read(link), read(draft)]).toEqual(['real', 'new', 'mine']);
  });

  it("writes through no link that lies in its draft's place", () => {
    const home = createHome();
    const [path, other] = [home.write('config', 'old'), home.write('other', 'theirs')];
    fs.symlinkSync(other, `${path}.authctl-draft`);
    saveToolFile(path, 'old', 'new');
    expect([read(path), fs.lstatSync(path).isFile(), read(other)]).toEqual(['new', true, 'theirs']);
  });

  it('keeps what another program wrote meanwhile', () => {
    const home = createHome();
    const before = readToolFile(home.write('config', 'old'));
    const path = home.write('config', 'theirs');
    expect(() => saveToolFile(path, before, 'ours')).toThrow('Another program');
    expect([read(path), fs.readdirSync(home.dir)]).toEqual(['theirs', ['config']]);
  });

  it('does not make it too large to read back', () => {
    const path = createHome().write('config', 'old');
    const text = 'é'.repeat(LIMITS.fileBytes / 2 + 1);
    expect(() => saveToolFile(path, 'old', text)).toThrow('would become larger');
    expect(read(path)).toBe('old');
  });

  it('replaces nothing but a plain file', () => {
    expect(() => saveToolFile(createHome().dir, '', 'new')).toThrow('not a plain file');
  });
});

describe('the search for a program', () => {
  it('takes only whole paths from PATH, and only for a bare name', () => {
    const env = { PATH: ':.:bin:/usr/bin' };
    expect(placesOnPath('git', env, 'linux')).toEqual(['/usr/bin/git']);
    expect(placesOnPath('../git', env, 'linux')).toEqual([]);
  });

  it('follows PATHEXT on Windows, in any letter case', () => {
    const env = { Path: '.;"C:\\a b";D:\\c', PathExt: '.EXE;.CMD' };
    const places = ['C:\\a b\\npm.exe', 'C:\\a b\\npm.cmd', 'D:\\c\\npm.exe', 'D:\\c\\npm.cmd'];
    expect(placesOnPath('npm', env, 'win32')).toEqual(places);
    expect(placesOnPath('npm.cmd', env, 'win32')).toEqual([places[1], places[3]]);
    expect(placesOnPath('a.b', { PATH: 'C:\\' }, 'win32')).toContain('C:\\a.b.com');
  });
});
