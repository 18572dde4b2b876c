import type { Dialogue, LoginHost } from '../../login/host.js';
import type { Cli } from '../cli.js';
import { isDesktop } from './browser.js';
import { required } from './prompter.js';
import { missing, readPipedPassword, readToken } from './secret-input.js';

/** What a login works with in this run. */
export function loginHost(cli: Cli, mayOpenBrowser = true): LoginHost {
  const { workspace, sessions, variables } = cli;
  return { workspace, sessions, variables, user: terminalUser(cli, mayOpenBrowser) };
}

/** Whoever is at the terminal, or the script that stands in for them. */
function terminalUser(cli: Cli, mayOpenBrowser: boolean): Dialogue {
  const { prompter, output } = cli;
  /** After a failed attempt, the earlier answer is offered again. */
  const answers = new Map<string, string>();
  const checkPresent = (question: string, otherwise: string): void => {
    if (!cli.interactive)
      throw missing(`The ${question.replace(/^./, (it) => it.toLowerCase())}`, otherwise);
  };
  return {
    present: cli.interactive,
    hasBrowser: mayOpenBrowser && isDesktop(cli.env),
    hasAnswered: () => prompter.hasAnswers,
    note: (text, emphasis) => output.note(text, emphasis),
    text: (question, check, initial) => prompter.text(question, check, initial),
    newPassword: (question) => prompter.newPassword(question),
    select: (question, choices) => prompter.select(question, choices),
    confirm: (question, initial) => prompter.confirm(question, initial),
    async ask(question, otherwise, check = required) {
      checkPresent(question, otherwise);
      const answer = await prompter.text(question, check, answers.get(question));
      answers.set(question, answer);
      return answer;
    },
    askSecret(question, otherwise) {
      checkPresent(question, otherwise);
      return prompter.secret(question);
    },
    pipedPassword: () => readPipedPassword(cli),
    token: (file) => readToken(cli, file),
    async awaitApproval(approval, wait) {
      const { TerminalInteraction } = await import('./approval.js');
      return new TerminalInteraction(cli, mayOpenBrowser).awaitApproval(approval, wait);
    },
  };
}
