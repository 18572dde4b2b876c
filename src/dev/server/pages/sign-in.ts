import type { AuthctlError } from '../../../core/errors.js';
import { excerpt } from '../../../support/text.js';
import type { LocalUser } from '../../directory.js';
import type { Persona } from '../../persona.js';
import type { Context } from '../routes.js';
import { alert, flag, html, showPage } from './layout.js';

/** What a sign-in page shows. */
export interface SignInView {
  readonly clientId: string;
  readonly users: readonly LocalUser[];
  /** Those who are no users, and whom an open issuer offers as well. */
  readonly guests: readonly Persona[];
  /** No command can add a user to a temporary issuer. */
  readonly isTemporary: boolean;
  /** What has been entered so far. */
  readonly form: URLSearchParams;
  readonly problem?: AuthctlError;
}

/** The form for a username and password. It posts to its own address. */
export function signInPage(ctx: Context, view: SignInView): void {
  const { clientId, users, isTemporary, form, problem } = view;
  const username = form.get('username') ?? '';
  const adding = isTemporary
    ? 'authctl dev serve --temporary --import FILE'
    : 'authctl dev user add alice';
  const advice = html`<p>
    No local user has a password yet. Add one with <code>${adding}</code>, or sign in as anyone with
    <code>authctl dev serve --open</code>.
  </p>`;
  const content = html`<p>to continue to <strong>${clientId}</strong></p>
    ${alert(problem?.message)} ${users.every(({ password }) => password === null) && advice}
    <form method="post">
      <label for="username">Username</label>
      <input
        id="username"
        name="username"
        value="${excerpt(username)}"
        required
        autocomplete="username"
        autocapitalize="none"
        spellcheck="false"
        ${flag('autofocus', !username)}
      />
      <label for="password">Password</label>
      <input
        id="password"
        name="password"
        type="password"
        required
        autocomplete="current-password"
        ${flag('autofocus', Boolean(username))}
      />
      <button class="primary">Sign in</button>
      <button name="cancel" value="yes" formnovalidate>Cancel</button>
    </form>`;
  showPage(ctx, 'Sign in', content);
}
