import { AccessError } from '../../../src/access/errors.ts';
import { type AuthenticateOptions, authenticate } from '../../../src/access/signature/authenticate.ts';
import { parseWireRequest } from '../../../src/access/wire-request.ts';
import type { TestRequest } from '../../support/signer.ts';

/** The key and the time of the worked examples in AWS's documentation. */
export const KEY = { accessKey: 'AKIAIOSFODNN7EXAMPLE', secretKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY' };
export const WRONG_KEY = { ...KEY, secretKey: 'another secret' };
export const now = Date.parse('2013-05-24T00:00:00Z');

export const secretOf = (accessKey: string) => (accessKey === KEY.accessKey ? KEY.secretKey : undefined);

export function request(method: string, url: string, headers = {}, body?: Buffer | string): TestRequest {
  return { method, url, headers: { host: 's3.example', ...headers }, body };
}

export function wire({ method, url, headers }: TestRequest) {
  return parseWireRequest({ method, url, rawHeaders: Object.entries(headers).flat() });
}

export function verify(sent: TestRequest, options: Partial<AuthenticateOptions> = {}) {
  return authenticate(wire(sent), { secretOf, now, ...options });
}

export function withoutHeader(sent: TestRequest, name: string): TestRequest {
  return { ...sent, headers: Object.fromEntries(Object.entries(sent.headers).filter(([other]) => other !== name)) };
}

export function thrownBy(action: () => unknown): AccessError {
  try {
    action();
  } catch (error) {
    if (error instanceof AccessError) return error;
    throw error;
  }
  throw new Error('Expected a refusal');
}

export const refusal = (sent: TestRequest, options: Partial<AuthenticateOptions> = {}) =>
  thrownBy(() => verify(sent, options));
