import { call, setSession } from '../api.ts';
import { el } from '../dom.ts';
import { brand, field, form, heading } from '../widgets.ts';

export function signInPage(): HTMLElement {
  const accessKey = el('input', {
    required: true,
    autocomplete: 'username',
    autocapitalize: 'off',
    spellcheck: 'false',
  });
  const secretKey = el('input', { required: true, type: 'password', autocomplete: 'current-password' });
  const signIn = async (): Promise<void> =>
    setSession(await call('POST session', { accessKey: accessKey.value.trim(), secretKey: secretKey.value }));

  const fields = form('Sign in', signIn, (submit) => [
    heading(
      'Sign in',
      'Use the root key: AUTH_ACCESS_KEY and AUTH_SECRET_KEY, or the pair printed at the first start.',
    ),
    field('Access key', accessKey),
    field('Secret key', secretKey),
    submit,
  ]);
  return el('main', { class: 'sign-in' }, brand(), el('div', { class: 'card' }, fields));
}
