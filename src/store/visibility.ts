import type { Bucket, Description, FormKind, StoredObject } from '../catalog/model.ts';

export function isPrivate({ acl }: Description): boolean {
  return acl === 'private' || acl === 'authenticated-read';
}

/** The one place that decides what IPFS may see in the plain. */
export function formFor({ settings }: Bucket, key: string, description: Description): FormKind {
  const sealed =
    !settings.publish ||
    isPrivate(description) ||
    description.encrypted ||
    description.inheritsSeal ||
    settings.sealPrefixes.some((prefix) => key.startsWith(prefix));
  return sealed ? 'sealed' : 'published';
}

/** Whether its CID may be shown. Follows a change of the bucket's settings at once, before the node does. */
export function isPublished(bucket: Bucket, object: StoredObject): boolean {
  return formFor(bucket, object.key, object.description) === 'published';
}
