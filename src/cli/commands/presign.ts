import type { Settings } from '../../config/settings.ts';
import { OperatorError } from '../../util/errors.ts';
import { parseRef } from '../arguments.ts';
import { type OutputOptions, print } from '../report/output.ts';
import { S3Client } from '../s3-client.ts';
import { localUrl, rootKeyOf } from '../server-address.ts';
import { withStore } from '../with-store.ts';

export interface PresignOptions extends OutputOptions {
  url?: string;
  expires: number;
  key?: string;
  put?: boolean;
}

export function presign(settings: Settings, name: string, options: PresignOptions): Promise<void> {
  const { url: origin = localUrl(settings), expires, key, put } = options;
  const ref = parseRef(name);
  if (ref.key === '') throw new OperatorError('Name one object, as BUCKET/KEY.');
  return withStore(settings, async (store) => {
    if (!put && !store.objects.find(ref))
      throw new OperatorError(`There is no ${name}. "pinbridge ls" lists the keys.`);
    const pair = key === undefined ? rootKeyOf(settings, store) : store.keys.require(key);
    if (!pair) throw new OperatorError("Give the server's AUTH_ACCESS_KEY and AUTH_SECRET_KEY, or --key NAME.");
    const call = { method: put ? 'PUT' : 'GET', path: `/${ref.bucket}/${ref.key}` };
    const url = origin + (await new S3Client(origin, pair).presign(call, Math.floor(expires / 1000)));
    print(options, { url, method: call.method, expiresAt: new Date(Date.now() + expires).toISOString() }, () => url);
  });
}
