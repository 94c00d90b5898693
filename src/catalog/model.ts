import type { Checksum, ChecksumAlgorithm } from '../content/checksums.ts';
import type { Extent } from '../content/spool/extent.ts';

/** How content is on the node: as plain UnixFS, or as an age file. */
export type FormKind = 'published' | 'sealed';

export interface BucketSettings {
  anonymousRead: boolean;
  publish: boolean;
  mirror: boolean;
  /** Browsers may be sent to the gateway. Off for an application whose own reads look like theirs. */
  redirect: boolean;
  sealPrefixes: string[];
  /** New objects count as sent with server-side encryption. */
  encryptByDefault: boolean;
  /** In bytes. */
  quota?: number;
  /** Stored pages are served so that they cannot run script. */
  sandbox: boolean;
  policy?: Policy;
  publicAccessBlock?: PublicAccessBlock;
  ownership?: Ownership;
  /** The region that it was created for. The name is only echoed. */
  location?: string;
  tags?: Tag[];
  cors?: CorsRule[];
  lifecycle?: LifecycleRule[];
}

export interface Tag {
  key: string;
  value: string;
}

/** An origin or a header may have one `*` in it. */
export interface CorsRule {
  id?: string;
  origins: string[];
  methods: string[];
  headers: string[];
  exposed: string[];
  maxAgeSeconds?: number;
}

export interface LifecycleRule {
  id: string;
  isEnabled: boolean;
  prefix?: string;
  /** It was written the old way, with no Filter around its Prefix, and is read back so. */
  hasBarePrefix?: boolean;
  tags?: Tag[];
  largerThan?: number;
  smallerThan?: number;
  expireDays?: number;
  expireAt?: number;
  abortDays?: number;
  /** These three are about old versions, of which an unversioned bucket has none. */
  expireDeleteMarkers?: boolean;
  noncurrentDays?: number;
  noncurrentKept?: number;
}

export interface Bucket {
  name: string;
  owner: string;
  createdAt: number;
  settings: BucketSettings;
}

export interface Policy {
  /** As it was given, for reading back. */
  text: string;
  statements: PolicyStatement[];
}

export interface PolicyStatement {
  effect: 'Allow' | 'Deny';
  /** Names of keys, or `*`. */
  principals: string[];
  /** Patterns, in lower case. */
  actions: string[];
  /** Patterns for `bucket` or `bucket/key`. */
  resources: string[];
  /** A listing's prefix must fit one value of each. */
  prefixConditions: { wildcards: boolean; values: string[] }[];
}

export interface PublicAccessBlock {
  blockPublicAcls: boolean;
  ignorePublicAcls: boolean;
  blockPublicPolicy: boolean;
  restrictPublicBuckets: boolean;
}

export type Ownership = 'BucketOwnerEnforced' | 'BucketOwnerPreferred' | 'ObjectWriter';

/** Each level includes the one before. */
export type Permission = 'read' | 'write' | 'owner';

export interface ApplicationKey {
  name: string;
  accessKey: string;
  secretKey: string;
  createBuckets: boolean;
  createdAt: number;
}

export interface Grant {
  keyName: string;
  bucket: string;
  permission: Permission;
}

export interface Content {
  id: number;
  /** Of the plain bytes. It must not be shown for a sealed object. */
  cid: string;
  size: number;
}

export type Acl = 'public-read' | 'private' | 'authenticated-read';

/** What a client says about an object, besides its bytes. */
export interface Description {
  owner: string;
  /** Headers to repeat on reads, such as `content-type`, under lower-case names. */
  headers: Record<string, string>;
  metadata: Record<string, string>;
  acl?: Acl;
  /** Server-side encryption was asked for. */
  encrypted?: boolean;
  /** Copied from a sealed object, and given no ACL of its own since. */
  inheritsSeal?: boolean;
  storageClass?: string;
  tags?: Tag[];
  /** What its source said when `pinbridge import` last looked. */
  imported?: { version: string; acl?: Acl };
}

export type ChecksumType = 'FULL_OBJECT' | 'COMPOSITE';

export interface ObjectChecksum extends Checksum {
  type: ChecksumType;
}

/** How a multipart object was put together. */
export interface Assembly {
  uploadId: string;
  parts: { number: number; size: number; checksum?: string }[];
}

export interface ObjectRef {
  bucket: string;
  key: string;
}

export interface StoredObject extends ObjectRef {
  content: Content;
  /** The form that keeps it. This trails a change of the bucket's settings; `isPublished` does not. */
  form: FormKind;
  /** Without quotes. */
  etag: string;
  modifiedAt: number;
  description: Description;
  checksum?: ObjectChecksum;
  assembly?: Assembly;
}

export interface ListedObject {
  key: string;
  size: number;
  etag: string;
  modifiedAt: number;
  owner: string;
  storageClass: string | null;
}

export interface Upload extends ObjectRef {
  id: string;
  createdAt: number;
  description: Description;
  checksum?: { algorithm: ChecksumAlgorithm; type: ChecksumType };
}

export interface Part extends Extent {
  number: number;
  /** The MD5 in hex, without quotes. */
  etag: string;
  checksum?: Checksum;
  modifiedAt: number;
  leaves: Buffer;
}

export interface Usage {
  objects: number;
  bytes: number;
}
