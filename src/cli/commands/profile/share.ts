import type { Command } from 'commander';
import {
  importTeam,
  parseTeamFile,
  teamFileOf,
  type ImportReport,
} from '../../../config/team-file.js';
import { printableJson } from '../../../support/text.js';
import { usage } from '../../../support/usage.js';
import type { Cli } from '../../cli.js';
import { command } from '../../command.js';
import { describeImport, MOST_LISTED, readImportFile } from '../../import-file.js';
import { checkLikeFlags } from '../../profile-flags.js';

/** `authctl profile export` */
export function defineExport(cli: Cli): Command {
  return command('export', {
    summary: 'Print profiles as a file that a team can commit',
    details: [
      "The file holds no secret and no session. It also leaves out this machine's store and CA file.",
    ],
    examples: ['authctl profile export > profiles.json', 'authctl profile export work staging'],
  })
    .argument('[profile...]', 'default: all but those of the local issuer')
    .action((names: string[]) => exportProfiles(cli, names));
}

/** `authctl profile import` */
export function defineImport(cli: Cli): Command {
  return command('import', {
    summary: "Add the profiles in a team's file",
    details: [
      'It can be repeated, and changes nothing if it fails. Import only a file that you trust: it says where your password goes.',
    ],
    examples: ['authctl profile import profiles.json'],
  })
    .argument('<file>', 'the file, or - for standard input')
    .option('--force', 'also give an existing profile another issuer, client or API')
    .action((file: string, { force = false }: { force?: boolean }) =>
      importProfiles(cli, file, force),
    );
}

function exportProfiles({ workspace, output, flags }: Cli, named: string[]): void {
  const settings = workspace.settings.read();
  const all = flags.profile
    ? [flags.profile]
    : settings.names().filter((it) => !settings.isLocal(it));
  const names = named.length > 0 ? named : all;
  if (names.length === 0) {
    throw usage(
      'There is no profile to export yet.',
      'Create one with `authctl profile add NAME --issuer URL`.',
    );
  }
  output.lines(printableJson(teamFileOf(settings, names), 2).split('\n'));
  for (const name of names.filter((it) => settings.get(it).caFile)) {
    output.warn(
      `Profile '${name}' has a CA file, which is not exported. Others may need --ca-file.`,
    );
  }
  for (const name of names.filter((it) => settings.get(it).certFile))
    output.warn(
      `Profile '${name}' has a certificate, which is not exported. Others need their own.`,
    );
}

async function importProfiles(
  { workspace, output }: Cli,
  file: string,
  force: boolean,
): Promise<void> {
  const text = await readImportFile(file);
  const team = parseTeamFile(text, checkLikeFlags);
  let report!: ImportReport;
  await workspace.settings.update((settings) => (report = importTeam(settings, team, force)));
  output.result(report, () => {
    const rows = Object.entries(report).flatMap(([what, names]) =>
      names.map((name) => [name, team[name]?.issuer, what]),
    );
    output.success(`Imported ${rows.length} ${rows.length === 1 ? 'profile' : 'profiles'}`);
    if (rows.length > MOST_LISTED) output.fields([['Profiles', describeImport(report)]]);
    else if (rows.length > 0) output.table(['PROFILE', 'ISSUER', 'RESULT'], rows);
    const [first] = report.added;
    if (first) output.note(`To log in, run \`authctl login --profile ${first}\`.`);
  });
}
