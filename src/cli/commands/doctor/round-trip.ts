import { randomBytes } from 'node:crypto';
import type { Settings } from '../../../config/settings.ts';
import { ECHO_PATH, type Echo } from '../../../server/echo.ts';
import { ROOT_OWNER } from '../../../store/keys.ts';
import type { Store } from '../../../store/store.ts';
import { codeOf, messageOf } from '../../../util/errors.ts';
import { exchange, RefusedError, readSmall, S3Client } from '../../s3-client.ts';
import { rootKeyOf } from '../../server-address.ts';
import { Check, type Finding } from './finding.ts';

/** Over nginx's default limit on bodies. */
const PROBE_SIZE = 2 * 2 ** 20;
/** With the characters that proxies like to rewrite. */
const PROBE_KEY = 'probe/a b+c:é.bin';
const PROBE_URL_SECONDS = 60;

const trip = new Check('round trip');
const addresses = new Check('client address');

export async function* checkServer(store: Store, settings: Settings, url: string): AsyncGenerator<Finding> {
  const client = new S3Client(url, rootKeyOf(settings, store));
  let echo: Echo;
  try {
    echo = JSON.parse((await client.read({ path: ECHO_PATH })).toString());
  } catch (error) {
    const reason = error instanceof SyntaxError ? "the answer is not pinbridge's" : messageOf(error);
    yield trip.broken(`A signed request to ${url} failed: ${reason}.`, fixFor(error));
    return;
  }
  if (echo.storeId !== store.id) {
    yield trip.broken(`${url} is another pinbridge, with another store.`, 'Check --url and DATA_DIR.');
    return;
  }
  yield await roundTrip(store, client);
  yield judgeAddress(echo, settings);
}

/** In a bucket of its own that publishes nothing, and that is removed whatever the server or a proxy does. */
async function roundTrip({ buckets, objects }: Store, client: S3Client): Promise<Finding> {
  const bucket = `pinbridge-doctor-${randomBytes(6).toString('hex')}`;
  const [path, body] = [`/${bucket}/${PROBE_KEY}`, randomBytes(PROBE_SIZE)];
  const steps: Record<string, () => Promise<unknown>> = {
    upload: () => client.read({ method: 'PUT', path, body, headers: { 'x-amz-acl': 'private' } }),
    HEAD: () => client.read({ method: 'HEAD', path }),
    download: async () => expectBytes(await client.read({ path }), body),
    'ranged download': async () =>
      expectBytes(await client.read({ path, headers: { range: 'bytes=10-19' } }), body.subarray(10, 20)),
    'presigned download': async () => {
      const response = await exchange(client.origin, { path: await client.presign({ path }, PROBE_URL_SECONDS) });
      expectBytes(await readSmall(response), body);
    },
    listing: () => client.xml({ path: `/${bucket}`, query: { 'list-type': '2' } }, 'ListBucketResult'),
    delete: () => client.read({ method: 'DELETE', path }),
  };
  await buckets.create(bucket, ROOT_OWNER, { publish: false });
  try {
    for (const [name, step] of Object.entries(steps)) {
      try {
        await step();
      } catch (error) {
        return trip.broken(`The ${name} through ${client.origin} failed: ${messageOf(error)}.`, fixFor(error));
      }
    }
    return trip.ok(`An object went up, came back and was deleted through ${client.origin}.`);
  } finally {
    for (const object of objects.all(bucket)) await objects.delete(object);
    await buckets.delete(bucket);
  }
}

function expectBytes(received: Buffer, expected: Buffer): void {
  if (!received.equals(expected)) throw new Error('other bytes came back');
}

function fixFor(error: unknown): string {
  const { status, code } = error instanceof RefusedError ? error : { status: undefined, code: undefined };
  if (code === 'SignatureDoesNotMatch') {
    return "Use the server's AUTH_SECRET_KEY, and have the proxy pass Host, the path and the method on unchanged.";
  }
  if (code === 'InvalidAccessKeyId' || code === 'AccessDenied') {
    return "Use the server's AUTH_ACCESS_KEY and AUTH_SECRET_KEY, and have the proxy pass Authorization on.";
  }
  if (code === 'RequestTimeTooSkewed') return "Set this machine's clock, or the server's.";
  if (code === 'SlowDown') return 'Make room in the spool or on the disk.';
  if (status === 413 || /EPIPE|ECONNRESET/.test(codeOf(error) ?? '')) {
    return "Lift the proxy's limit on bodies. In nginx that is client_max_body_size 0.";
  }
  if (/CERT|SSL|TLS|EPROTO/.test(codeOf(error) ?? '')) return "Check the scheme in --url, and the proxy's certificate.";
  return 'See that the server runs, and that --url leads to its S3 port. docs/proxies.md has recipes for proxies.';
}

function judgeAddress(echo: Echo, { mode, gateway }: Settings): Finding {
  const { peer, client, ipExtraction, possibleExtractions: possible } = echo;
  // Without redirects nothing depends on the address.
  const verdict = mode === 'auto' && gateway ? 'broken' : 'advice';
  const loss = 'so in auto mode nobody is redirected';
  if (possible.length > 0 && !echo.isPeerTrusted) {
    return addresses[verdict](`The proxy at ${peer} is not believed about clients.`, 'Add it to TRUSTED_PROXIES.');
  }
  if (possible.length > 0 && !possible.includes(ipExtraction)) {
    return addresses[verdict](
      `The proxy passes clients' addresses on, but ${ipExtraction} does not read them, ${loss}.`,
      `Set IP_EXTRACTION to ${possible.join(' or ')}.`,
    );
  }
  if (client === undefined) {
    return addresses.advice(
      `This request lacked the header that ${ipExtraction} reads. If browsers' requests do too, none is redirected.`,
      "Run this with the proxy's address in --url. If you did, have the proxy set that header.",
    );
  }
  if (echo.isClientPublic || possible.length > 0 || verdict === 'advice') {
    return addresses.ok(`The server saw this request come from ${client}.`);
  }
  return addresses.advice(
    `The server saw this request come from ${client}, which is private. If that is a proxy, nobody is redirected.`,
    'Behind a proxy, give its address in --url, have it set X-Forwarded-For, and set IP_EXTRACTION.',
  );
}
