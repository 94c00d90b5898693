// What the console's page and its server say to each other. Both are compiled against this file, so it imports nothing.

export interface SignedIn {
  token: string;
  s3Port: number;
}

/** One column of the charts. Traffic is in bytes within the step, the backlog its peak in contents. */
export interface Step {
  endsAt: number;
  served: number;
  redirected: number;
  backlog: number;
}

export interface Timeline {
  /** Oldest first, up to this moment. */
  steps: Step[];
  stepSeconds: number;
}

export interface Overview {
  startedAt: number;
  node: { up: true; version: string } | { up: false; problem: string };
  /** Whether one is up is known only once it has been asked for a file. */
  gateways: { url: string; up: boolean | undefined }[];
  backlog: { objects: number; bytes: number; oldestSeconds: number; mirror: number };
  spoolBytes: number;
  hasLostContent: boolean;
  space: { objects: number; bytes: number; distinctBytes: number; diskFreeBytes: number };
  traffic: { servedBytes: number; redirectedBytes: number };
  history: Timeline;
}

export interface Switches {
  anonymousRead: boolean;
  publish: boolean;
  mirror: boolean;
  redirect: boolean;
  sealPrefixes: string[];
}

export interface BucketView {
  name: string;
  objects: number;
  bytes: number;
  switches: Switches;
}

export type PinState = 'waiting' | 'pinned' | 'verified' | 'damaged' | 'lost';

export interface ObjectView {
  key: string;
  size: number;
  modifiedAt: number;
  contentType: string;
  metadata: Record<string, string>;
  published: boolean;
  /** Of the plain bytes if published. If sealed, of the ciphertext, once there is one. */
  cid: string | undefined;
  pin: PinState;
  anyoneMayRead: boolean;
  /** The object's bytes from the console, for as long as the session lasts. */
  contentUrl: string;
  hasPreview: boolean;
  gatewayUrls: string[];
}

export interface ObjectPage {
  objects: ObjectView[];
  /** Pass it as `after` for the next page. */
  next: string | undefined;
}

export type Level = 'read' | 'write' | 'owner';

export interface KeyView {
  accessKey: string;
  name: string;
  createdAt: number;
  grants: string[];
}

export interface NewKey {
  accessKey: string;
  secretKey: string;
}

export interface AppView {
  id: string;
  title: string;
  bucket: string;
}

export interface ConnectionView {
  summary: string;
  where: string;
  settings: string;
  privacy: string[];
  notes: string[];
  warnings: string[];
}

/** `GET /api/buckets` is `'GET buckets'`. The first of each pair is its query, or for a POST its JSON body. */
export interface Calls {
  'GET overview': [Nothing, Overview];
  'GET buckets': [Nothing, BucketView[]];
  'GET bucket': [{ bucket: string }, BucketView];
  'POST bucket': [{ bucket: string; publish: boolean }, Nothing];
  'POST switches': [{ bucket: string } & Partial<Switches>, BucketView];
  'GET objects': [{ bucket: string; prefix: string; after: string }, ObjectPage];
  'PUT object': [{ bucket: string; key: string; replace: string }, Nothing];
  'DELETE object': [{ bucket: string; key: string }, Nothing];
  'GET keys': [Nothing, KeyView[]];
  'POST key': [{ name: string; bucket: string; level: Level }, NewKey];
  'DELETE key': [{ name: string }, Nothing];
  'GET apps': [Nothing, AppView[]];
  'POST connect': [{ app: string; url: string; bucket: string }, ConnectionView];
  'POST session': [{ accessKey: string; secretKey: string }, SignedIn];
  'DELETE session': [Nothing, Nothing];
}

export type Nothing = Record<string, never>;
