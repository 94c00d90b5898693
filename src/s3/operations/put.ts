import type { Operation } from '../operation.ts';
import type { ObjectRequest, Services } from '../request.ts';
import { emptyResponse, type S3Response } from '../response.ts';
import { writePrecondition } from '../wire/conditions.ts';
import { readDescription } from '../wire/description.ts';
import { writtenHeaders } from '../wire/object-headers.ts';
import { openUploadBody } from '../wire/upload-body.ts';

export const PUT_OPERATIONS: readonly Operation[] = [
  {
    name: 'PutObject',
    method: 'PUT',
    scope: 'object',
    missingBucket: 'store',
    action: 's3:PutObject',
    permission: 'write',
    handle: putObject,
  },
];

async function putObject(request: ObjectRequest, services: Services): Promise<S3Response> {
  const { ref, headers } = request;
  const { store } = services;
  const description = readDescription(request, services);
  const body = openUploadBody(request);
  const precondition = writePrecondition(headers, ref.key);
  // The check that counts is the one in the commit. This one spares the client a hopeless upload.
  precondition?.(store.objects.find(ref));

  const object = await store.objects.put(ref, description, body, precondition);
  return emptyResponse(writtenHeaders(store, object));
}
