import { canAnyoneRead } from '../../access/authorize.ts';
import type { Form } from '../../catalog/forms.ts';
import type { Bucket, StoredObject } from '../../catalog/model.ts';
import { contentTypeFor, DEFAULT_CONTENT_TYPE } from '../../delivery/content-type.ts';
import { gatewayUrl } from '../../delivery/gateway.ts';
import { lastSegment } from '../../delivery/gateway-filename.ts';
import { ROOT_OWNER } from '../../store/keys.ts';
import type { Precondition } from '../../store/objects.ts';
import { isPublished } from '../../store/visibility.ts';
import { type Call, type Handlers, objectRef } from './call.ts';
import { hasPreview } from './content.ts';
import { Refusal } from './http.ts';
import type { ObjectView, PinState } from './protocol.ts';

/** Fills the last row of a grid of two, three or five columns. */
const PAGE_SIZE = 30;

export const OBJECT_CALLS: Handlers<'GET objects' | 'PUT object' | 'DELETE object'> = {
  'GET objects'(call) {
    const { store, input } = call;
    const bucket = store.buckets.require(input.text('bucket'));
    const query = { prefix: input.text('prefix'), delimiter: '', after: input.text('after'), limit: PAGE_SIZE };
    const { entries, next } = store.objects.list(bucket.name, query);
    const objects = entries.flatMap(({ key }) => store.objects.find({ bucket: bucket.name, key }) ?? []);
    return { objects: objects.map((object) => viewOf(call, bucket, object)), next };
  },

  async 'PUT object'({ store, input, request }) {
    const ref = objectRef(input);
    if (ref.key === '') throw new Refusal(400, 'An object needs a key.');
    const keepExisting: Precondition = (current) => {
      if (current && input.text('replace') !== 'true') throw new Refusal(412, `${ref.key} exists already.`);
    };
    const current = store.objects.find(ref);
    keepExisting(current);

    const { 'content-type': type, 'content-length': length } = request.headers;
    // A new picture in an old one's place is as private, or as public, as that was.
    const { acl, encrypted, inheritsSeal } = current?.description ?? {};
    const headers = { 'content-type': contentTypeFor(ref.key, type, true) };
    const description = { owner: ROOT_OWNER, headers, metadata: {}, acl, encrypted, inheritsSeal };
    const chunks = request.iterator({ destroyOnReturn: false });
    await store.objects.put(ref, description, { size: length ? Number(length) : undefined, chunks }, keepExisting);
    return {};
  },

  async 'DELETE object'({ store, input }) {
    await store.objects.delete(objectRef(input));
    return {};
  },
};

function viewOf({ store, settings, session }: Call, bucket: Bucket, object: StoredObject): ObjectView {
  const { key, content, description } = object;
  const published = isPublished(bucket, object);
  const form = store.catalog.forms.find(content.id, published ? 'published' : 'sealed');
  const file = { cid: content.cid, filename: lastSegment(key) };
  return {
    key,
    size: content.size,
    modifiedAt: object.modifiedAt,
    contentType: description.headers['content-type'] ?? DEFAULT_CONTENT_TYPE,
    metadata: description.metadata,
    published,
    cid: published ? content.cid : form?.pin?.cid,
    pin: pinStateOf(form),
    anyoneMayRead: settings.allowAnonymous || canAnyoneRead(bucket, object),
    contentUrl: `/api/content?${new URLSearchParams({ bucket: bucket.name, key, pass: session.passFor(object) })}`,
    hasPreview: hasPreview(object),
    gatewayUrls: published && form?.pin ? (settings.gateway ?? []).map((base) => gatewayUrl(base, file)) : [],
  };
}

function pinStateOf(form: Form | undefined): PinState {
  if (form?.state === 'held') return 'verified';
  if (form?.state === 'damaged' || form?.state === 'lost') return form.state;
  return form?.pin ? 'pinned' : 'waiting';
}
