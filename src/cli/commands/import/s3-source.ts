import type { IncomingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeUriText } from '../../../access/wire-request.ts';
import type { Acl, Description } from '../../../catalog/model.ts';
import type { Environment } from '../../../config/load.ts';
import { contentTypeFor } from '../../../delivery/content-type.ts';
import { readMetadata, readStoredHeaders } from '../../../s3/wire/description.ts';
import { MAX_OBJECT_TAGS, parseTagging } from '../../../s3/wire/tags.ts';
import { childrenNamed, integerOf, requireChild, requireText, textOf, type XmlElement } from '../../../s3/xml/parse.ts';
import { StoreError } from '../../../store/errors.ts';
import { messageOf, OperatorError } from '../../../util/errors.ts';
import { inParallel } from '../../../util/in-parallel.ts';
import { type Credentials, RefusedError, S3Client } from '../../s3-client.ts';
import { isNeverPublic } from './layouts.ts';
import { CHANGED, type DefaultAcl, type Entry, type Source } from './source.ts';

const RETRY_DELAYS_MS = [200, 1000, 4000];

/** How servers say that they have no ACLs, or that this key may not see them. */
const NO_ACLS = new Set([400, 403, 405, 501]);

/** A bucket on another S3 server, addressed by its path: `https://HOST/BUCKET`. */
export class S3Source implements Source {
  private unmarked: Acl | undefined = 'private';
  private hasGrants = false;
  private hasUnmarked = false;
  private aclRefusal: string | undefined;

  private constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
    private readonly defaultAcl: DefaultAcl,
  ) {}

  static async open(address: string, env: Environment, defaultAcl: DefaultAcl, width: number): Promise<S3Source> {
    const [, origin, bucket] = /^(https?:\/\/[^/@?#]+)\/([^/?#]+)\/?$/i.exec(address) ?? [];
    if (!origin || !bucket || !URL.canParse(origin)) {
      throw new OperatorError(
        'Write the source as https://HOST/BUCKET, and give its key in SOURCE_ACCESS_KEY and SOURCE_SECRET_KEY.',
      );
    }
    const source = new S3Source(await connect(new URL(origin).origin, bucket, env), bucket, defaultAcl);
    if (defaultAcl === 'none') await source.decideOnUnmarked(width);
    return source;
  }

  async *entries(): AsyncGenerator<Entry> {
    for (let token: string | undefined; ; ) {
      const query = { 'list-type': '2', 'encoding-type': 'url', ...(token && { 'continuation-token': token }) };
      const page = await retrying(() => this.client.xml({ path: `/${this.bucket}`, query }, 'ListBucketResult')).catch(
        (error) => {
          throw new OperatorError(`The listing of the source broke off: ${messageOf(error)}. Run this again to go on.`);
        },
      );
      const isEncoded = textOf(page, 'EncodingType') === 'url';
      for (const listed of childrenNamed(page, 'Contents')) yield this.entryOf(listed, isEncoded);
      if (textOf(page, 'IsTruncated') !== 'true') return;
      const next = textOf(page, 'NextContinuationToken');
      if (!next || next === token)
        throw new OperatorError('The source has more keys, but does not say how to list them.');
      token = next;
    }
  }

  notes(): string[] {
    const notes = this.aclRefusal ? [`The source's ACLs cannot be read: ${this.aclRefusal}.`] : [];
    if (!this.hasUnmarked) return notes;
    if (this.unmarked === undefined) {
      return [...notes, 'Objects follow the bucket, except hidden files, databases, keys and account archives.'];
    }
    if (this.hasGrants) {
      const despite = this.defaultAcl === 'none' ? ', whatever --default-acl says' : '';
      return [...notes, `The source marks its public objects, so those without a grant are private${despite}.`];
    }
    return [
      ...notes,
      'No object is marked public at the source. S3 cannot tell "private" from "no ACL given", so all are private ' +
        'here: sealed, never redirected, and read only with a key or a presigned URL. That works for GoToSocial and ' +
        "a PDS, but not for media that browsers read directly, such as Misskey's. If nothing in the bucket is secret, " +
        'run this again with --default-acl none: the objects then follow the bucket, and none is copied twice.',
    ];
  }

  /** Where some objects are marked public, the others are private on purpose, and no flag publishes them. */
  private async decideOnUnmarked(width: number): Promise<void> {
    await inParallel(this.untilGrant(), width, async ({ key }) => {
      await this.grantOf(key).catch((error) => {
        if (error instanceof RefusedError && error.status === 404) return;
        throw new OperatorError(`Nothing was imported, since the ACL of ${key} is unknown: ${messageOf(error)}.`);
      });
    });
    if (!this.hasGrants) this.unmarked = undefined;
  }

  private async *untilGrant(): AsyncGenerator<Entry> {
    for await (const entry of this.entries()) {
      if (this.hasGrants) return;
      yield entry;
    }
  }

  private entryOf(listed: XmlElement, isEncoded: boolean): Entry {
    const written = requireText(listed, 'Key');
    const key = isEncoded ? decodeUriText(written.replaceAll('+', ' ')) : written;
    const size = integerOf(listed, 'Size') ?? 0;
    const etag = withoutQuotes(textOf(listed, 'ETag'));
    return {
      key,
      size,
      version: `${size} ${etag} ${textOf(listed, 'LastModified')}`,
      acl: () => this.aclOf(key),
      read: (use) => retrying(() => this.read(key, size, etag, use)),
    };
  }

  private async read(key: string, size: number, etag: string, use: Parameters<Entry['read']>[0]): Promise<void> {
    const path = `/${this.bucket}/${key}`;
    const response = await this.client.send({ path, headers: { 'accept-encoding': 'identity' } });
    try {
      const { headers } = response;
      if (etag && withoutQuotes(headers.etag) !== etag) throw new Error(CHANGED);
      const tagging = Number(headers['x-amz-tagging-count'])
        ? await this.client.xml({ path, query: { tagging: '' } }, 'Tagging')
        : undefined;
      // Under KMS an ETag looks like an MD5 and is none.
      const isMd5 = /^[\da-f]{32}$/i.test(etag) && !headers['x-amz-server-side-encryption']?.includes('kms');
      await use(
        { size, chunks: exactly(response, size), md5: isMd5 ? Buffer.from(etag, 'hex') : undefined },
        { ...detailsIn(headers, key), tags: tagging && parseTagging(tagging, MAX_OBJECT_TAGS) },
      );
    } finally {
      response.destroy();
    }
  }

  private async aclOf(key: string): Promise<Acl | undefined> {
    if (isNeverPublic(key)) return 'private';
    const grant = await this.grantOf(key);
    this.hasUnmarked ||= grant === undefined;
    return grant ?? this.unmarked;
  }

  private async grantOf(key: string): Promise<Acl | undefined> {
    try {
      const call = { path: `/${this.bucket}/${key}`, query: { acl: '' } };
      const grant = grantIn(await retrying(() => this.client.xml(call, 'AccessControlPolicy')));
      this.hasGrants ||= grant === 'public-read';
      return grant;
    } catch (error) {
      if (!(error instanceof RefusedError && NO_ACLS.has(error.status))) throw error;
      this.aclRefusal ??= error.message;
      return undefined;
    }
  }
}

/** Proves that the bucket can be listed, and learns its region from the server if that objects to ours. */
async function connect(origin: string, bucket: string, env: Environment): Promise<S3Client> {
  const client = new S3Client(origin, credentialsIn(env), env.SOURCE_REGION);
  try {
    await client.xml({ path: `/${bucket}`, query: { 'list-type': '2', 'max-keys': '1' } }, 'ListBucketResult');
    return client;
  } catch (error) {
    const region = error instanceof RefusedError && !env.SOURCE_REGION && error.region;
    if (region) return connect(origin, bucket, { ...env, SOURCE_REGION: region });
    throw new OperatorError(
      `Cannot list ${origin}/${bucket}: ${messageOf(error)}. ` +
        'Check the address, SOURCE_ACCESS_KEY, SOURCE_SECRET_KEY and SOURCE_REGION.',
    );
  }
}

function credentialsIn(env: Environment): Credentials | undefined {
  const { SOURCE_ACCESS_KEY: accessKey, SOURCE_SECRET_KEY: secretKey, SOURCE_SESSION_TOKEN: sessionToken } = env;
  return accessKey && secretKey ? { accessKey, secretKey, sessionToken } : undefined;
}

function grantIn(policy: XmlElement): Acl | undefined {
  const readers = childrenNamed(requireChild(policy, 'AccessControlList'), 'Grant')
    .filter((grant) => ['READ', 'FULL_CONTROL'].includes(textOf(grant, 'Permission') ?? ''))
    .map((grant) => textOf(requireChild(grant, 'Grantee'), 'URI')?.split('/').at(-1));
  if (readers.includes('AllUsers')) return 'public-read';
  return readers.includes('AuthenticatedUsers') ? 'authenticated-read' : undefined;
}

function detailsIn(received: IncomingHttpHeaders, key: string): Pick<Description, 'headers' | 'metadata'> {
  const fields = new Map(Object.entries(received).map(([name, value]) => [name, String(value)]));
  const headers = { ...readStoredHeaders(fields), 'content-type': contentTypeFor(key, received['content-type'], true) };
  return { headers, metadata: readMetadata(fields) };
}

function withoutQuotes(etag = ''): string {
  return etag.replaceAll('"', '');
}

async function* exactly(chunks: AsyncIterable<Buffer>, size: number): AsyncGenerator<Buffer> {
  let received = 0;
  for await (const chunk of chunks) {
    received += chunk.length;
    if (received > size) break;
    yield chunk;
  }
  if (received !== size) throw new Error(`the source lists ${size} bytes, and sent another number`);
}

async function retrying<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (const delay of RETRY_DELAYS_MS) {
    try {
      return await attempt();
    } catch (error) {
      if (!mayPass(error)) throw error;
      await sleep(delay);
    }
  }
  return attempt();
}

function mayPass(error: unknown): boolean {
  if (error instanceof RefusedError) return [408, 429, 500, 502, 503, 504].includes(error.status);
  return !(error instanceof StoreError) && messageOf(error) !== CHANGED;
}
