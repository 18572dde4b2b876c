import { execSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from './home.js';
import { LIMIT, runSync } from './sync.js';

const SOURCES = [
  'package.json',
  'tsconfig.json',
  'tsconfig.lib.json',
  'bin',
  'man',
  'scripts',
  'src',
];
function link(name, into) {
  fs.mkdirSync(dirname(join(into, name)), { recursive: true });
  fs.symlinkSync(join(ROOT, name), join(into, name), 'junction');
}

/** Packs a copy, since packing rebuilds. It is unpacked beside only its dependencies and `others`. */
export function installPackedPackage(scratch, project, others) {
  const copy = join(scratch, 'copy');
  for (const name of SOURCES) fs.cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  link('node_modules', copy);
  const env = {
    ...process.env,
    npm_config_cache: join(scratch, 'npm-cache'),
    npm_config_update_notifier: 'false',
  };
  const tarball = execSync('npm pack --silent --offline', {
    ...LIMIT,
    cwd: copy,
    env,
    encoding: 'utf8',
  }).trim();
  runSync('tar', ['-xzf', tarball], { cwd: copy });

  const { dependencies } = JSON.parse(fs.readFileSync(join(copy, 'package.json')));
  for (const name of [...Object.keys(dependencies), ...others]) {
    link(join('node_modules', name), project);
  }
  fs.renameSync(join(copy, 'package'), join(project, 'node_modules', 'authctl'));
}
