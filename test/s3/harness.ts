import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { type Bridge, type BridgeOptions, ROOT_KEY, startBridge } from '../support/bridge.ts';
import { type RawResponse, sendRaw, signHeader, type TestRequest } from '../support/signer.ts';

export const MiB = 2 ** 20;
export const KEY = { accessKey: ROOT_KEY.accessKeyId, secretKey: ROOT_KEY.secretAccessKey };

type Headers = Record<string, string>;
type Body = Buffer | string;

export const outcome = ({ status, code }: RawResponse) => (code ? `${status} ${code}` : String(status));
export const newBucketName = () => `b-${randomBytes(6).toString('hex')}`;

/** The text of every element of that name, as it is on the wire. */
export function texts({ body }: RawResponse, name: string) {
  return [...body.toString().matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g'))].map((match) => match[1] ?? '');
}

export function partList(...parts: [number: number, etag: string, more?: string][]) {
  const list = parts.map(
    ([n, etag, more = '']) => `<Part><PartNumber>${n}</PartNumber><ETag>${etag}</ETag>${more}</Part>`,
  );
  return `<CompleteMultipartUpload>${list.join('')}</CompleteMultipartUpload>`;
}

/** One real bridge for the file, and a new bucket name for each case. */
export function useBridge(options?: BridgeOptions) {
  const t = {
    bridge: undefined as unknown as Bridge,
    Bucket: '',
    /** A path that starts with a slash is taken as it is, and any other as a key or query in the case's bucket. */
    request(method: string, path: string, headers: Headers = {}, body?: Body): TestRequest {
      const url = path.startsWith('/') ? path : `/${t.Bucket}/${path}`;
      return { method, url, headers: { host: `127.0.0.1:${t.bridge.port}`, ...headers }, body };
    },
    send: (request: TestRequest) => sendRaw(t.bridge.url, request),
    signed: (method: string, path: string, headers?: Headers, body?: Body) =>
      t.send(signHeader(t.request(method, path, headers, body), KEY)),
    anonymous: (method: string, path: string, headers?: Headers, body?: Body) =>
      t.send(t.request(method, path, headers, body)),
    async put(path: string, body: Body, headers?: Headers) {
      const response = await t.signed('PUT', path, headers, body);
      expect(outcome(response)).toBe('200');
      return response;
    },
    text: async (path: string) => (await t.signed('GET', path)).body.toString(),
    /** Starts a multipart upload, and gives the path that names it. */
    async upload(key: string, headers?: Headers) {
      const response = await t.signed('POST', `${key}?uploads`, headers);
      expect(outcome(response)).toBe('200');
      return `${key}?uploadId=${texts(response, 'UploadId')[0]}`;
    },
  };
  beforeAll(async () => {
    t.bridge = await startBridge(options);
  });
  afterAll(() => t.bridge?.stop());
  beforeEach(() => {
    t.Bucket = newBucketName();
  });
  return t;
}
