import type { ApplicationKey, Permission } from '../catalog/model.ts';
import { ANONYMOUS_OWNER, type Keys, ROOT_OWNER } from '../store/keys.ts';

export { ROOT_OWNER };

/** Who is asking, once their credentials have been checked. */
export interface Caller {
  readonly kind: 'root' | 'key' | 'anonymous';
  /** The owner id of what they create. */
  readonly id: string;
  readonly createBuckets: boolean;
  /** What they were given there, before the bucket's policy has its say. */
  permissionIn(bucket: string): Permission | undefined;
}

export const ROOT_CALLER: Caller = { kind: 'root', id: ROOT_OWNER, createBuckets: true, permissionIn: () => 'owner' };

export const ANONYMOUS_CALLER: Caller = {
  kind: 'anonymous',
  id: ANONYMOUS_OWNER,
  createBuckets: false,
  permissionIn: () => undefined,
};

export function keyCaller({ name, createBuckets }: ApplicationKey, keys: Keys): Caller {
  return { kind: 'key', id: name, createBuckets, permissionIn: (bucket) => keys.permission(name, bucket) };
}
