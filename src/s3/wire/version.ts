import { invalidArgument } from '../errors.ts';

/** Buckets are unversioned, and there AWS calls each object's one version `null`. */
export const NULL_VERSION = 'null';

export function requireNullVersion(versionId: string | undefined, name = 'versionId'): void {
  if (versionId === undefined || versionId === NULL_VERSION) return;
  throw invalidArgument(name, versionId, 'Invalid version id specified. This bucket is not versioned.');
}
