import type { Calls, SignedIn } from '../console/protocol.ts';

// Not a cookie, which the browser would send to the S3 port too. This storage belongs to one origin, port included.
const SESSION = 'session';
const S3_URL = 's3-url';

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function session(): SignedIn | undefined {
  return JSON.parse(sessionStorage.getItem(SESSION) ?? 'null') ?? undefined;
}

export function setSession(signedIn: SignedIn | undefined): void {
  sessionStorage.setItem(SESSION, JSON.stringify(signedIn ?? null));
  dispatchEvent(new Event('sessionchange'));
}

/** The server cannot know its public address. This is the last one that an application was connected to, or a guess. */
export function s3Url(): string {
  return localStorage.getItem(S3_URL) ?? `http://${location.hostname}:${session()?.s3Port}`;
}

export function rememberS3Url(url: string): void {
  localStorage.setItem(S3_URL, url.replace(/\/+$/, ''));
}

export async function call<Name extends keyof Calls>(
  name: Name,
  input: Calls[Name][0],
  file?: File,
): Promise<Calls[Name][1]> {
  const [method = '', path] = name.split(' ');
  const token = session()?.token;
  const query = method === 'POST' ? '' : `?${new URLSearchParams(input as Record<string, string>)}`;
  const response = await fetch(`/api/${path}${query}`, {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: method === 'POST' ? JSON.stringify(input) : file,
  }).catch(() => {
    throw new ApiError(0, 'pinbridge does not answer. Check that it is running.');
  });
  if (response.ok) return response.json();
  if (response.status === 401 && token) setSession(undefined);
  throw new ApiError(response.status, await response.text());
}
