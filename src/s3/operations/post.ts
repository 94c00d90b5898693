import type { StoredObject } from '../../catalog/model.ts';
import type { Operation } from '../operation.ts';
import type { Fields, ObjectRequest, Services } from '../request.ts';
import type { S3Response } from '../response.ts';
import { readDescription } from '../wire/description.ts';
import { locationOf } from '../wire/location.ts';
import { readChecksumAlgorithm } from '../wire/multipart-checksum.ts';
import { writtenHeaders } from '../wire/object-headers.ts';
import { etagElement } from '../xml/common.ts';
import { document, element } from '../xml/write.ts';

export const POST_OPERATIONS: readonly Operation[] = [
  {
    name: 'PostObject',
    method: 'POST',
    scope: 'object',
    isForm: true,
    missingBucket: 'store',
    action: 's3:PutObject',
    permission: 'write',
    handle: postObject,
  },
];

/** By now the form's fields are the request's headers, and its file is the payload. */
async function postObject(request: ObjectRequest, services: Services): Promise<S3Response> {
  const { store } = services;
  const description = readDescription(request, services);
  const file = request.openPayload({ defaultAlgorithm: readChecksumAlgorithm(request.headers) });
  const object = await store.objects.put(request.ref, description, file);

  const redirect = redirectFor(request.headers, object);
  const headers = { ...writtenHeaders(store, object), location: redirect ?? locationOf(request) };
  if (redirect) return { status: 303, headers };
  const status = request.headers.get('success_action_status');
  if (status !== '201') return { status: status === '200' ? 200 : 204, headers };
  return {
    status: 201,
    headers: { ...headers, 'content-type': 'application/xml' },
    body: document('PostResponse', [
      element('Location', headers.location),
      element('Bucket', object.bucket),
      element('Key', object.key),
      etagElement(object.etag),
    ]),
  };
}

/** As on AWS, a URL that makes no sense counts as none. */
function redirectFor(fields: Fields, { bucket, key, etag }: StoredObject): string | undefined {
  const given = Buffer.from(fields.get('success_action_redirect') ?? fields.get('redirect') ?? '', 'latin1').toString();
  if (!/^https?:\/\//i.test(given) || !URL.canParse(given)) return undefined;
  const url = new URL(given);
  url.search += `${url.search && '&'}bucket=${bucket}&key=${encodeURIComponent(key)}&etag=%22${etag}%22`;
  return url.href;
}
