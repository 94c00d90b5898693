import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { LookupFunction } from 'node:net';
import { S3, type S3ClientConfig } from '@aws-sdk/client-s3';
import { ROOT_KEY } from './bridge.ts';

/** Every name is this machine, and DNS is never asked. */
export const lookup: LookupFunction = (_name, { all }, done) =>
  all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);

/** The JavaScript SDK with its own defaults, except that it never retries. `ca` is whom to trust for TLS. */
export function sdkClient(endpoint: string, { ca, ...config }: S3ClientConfig & { ca?: string } = {}) {
  return new S3({
    endpoint,
    region: 'us-east-1',
    credentials: { ...ROOT_KEY },
    maxAttempts: 1,
    // Agents, not their options, which the SDK forgets for a request with `Expect`.
    requestHandler: { httpAgent: new HttpAgent({ lookup }), httpsAgent: new HttpsAgent({ lookup, ca }) },
    ...config,
  });
}
