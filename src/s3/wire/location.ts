import type { ObjectRequest } from '../request.ts';

/** An object's URL. Only ever shown to the client whose headers it is made from, so a proxy's word needs no checking. */
export function locationOf({ headers, hostBucket, ref }: ObjectRequest): string {
  const scheme = headers.get('x-forwarded-proto') === 'https' ? 'https' : 'http';
  const bucket = hostBucket === undefined ? `/${ref.bucket}` : '';
  return `${scheme}://${headers.get('host')}${bucket}/${encodeURIComponent(ref.key).replaceAll('%2F', '/')}`;
}
