import { findProgram } from '../../support/programs.js';

/**
 * Whether PowerShell has started this process. Its variables cannot tell: a shell below it inherits
 * them, and on Windows every program has PSModulePath.
 */
export function isChildOfPowerShell(): boolean {
  const [name, ...args] =
    process.platform === 'win32'
      ? ['tasklist', '/nh', '/fi', `PID eq ${process.ppid}`]
      : ['ps', '-o', 'comm=', '-p', String(process.ppid)];
  const program = findProgram(name);
  if (!program) return false;
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { stdout } = spawnSync(program, args, { timeout: 2000, windowsHide: true });
  return /(^|\/)-?(pwsh|powershell)(-preview|\.exe)?\s/im.test(String(stdout));
}
