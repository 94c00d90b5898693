import { arePublicAclsInForce, isAnonymousReadInForce, isPolicyPublic } from '../../access/authorize.ts';
import type { Bucket, BucketSettings, FormKind, Permission, Usage } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import { formatSize } from '../../config/units.ts';
import type { FolderSummary } from '../../store/bucket-folder.ts';
import type { Store } from '../../store/store.ts';
import { printable, roundSize, table } from './output.ts';

export interface BucketReport extends Omit<BucketSettings, 'quota' | 'policy'>, Record<FormKind, Usage> {
  name: string;
  owner: string;
  createdAt: string;
  quota: number | null;
  policy: unknown;
  hosts: string[];
  keys: { name: string; permission: Permission }[];
  /** Some objects have yet to follow a change of settings. */
  changePending: boolean;
}

export function reportOn(store: Store, { name, owner, createdAt, settings }: Bucket): BucketReport {
  const usage = store.buckets.usage(name);
  return {
    name,
    owner,
    createdAt: new Date(createdAt).toISOString(),
    ...settings,
    quota: settings.quota ?? null,
    policy: settings.policy ? JSON.parse(settings.policy.text) : null,
    hosts: store.hosts.of(name),
    keys: store.keys.grantsIn(name).map(({ keyName, permission }) => ({ name: keyName, permission })),
    ...usage,
    changePending: store.buckets.isInReview(name) && usage.published.objects + usage.sealed.objects > 0,
  };
}

export function describeBuckets(reports: BucketReport[]): string {
  if (reports.length === 0) return 'There are no buckets yet. "pinbridge bucket create NAME" makes one.';
  return table([
    ['NAME', 'ANONYMOUS READ', 'PUBLISH', 'PUBLISHED', 'SEALED'],
    ...reports.map(({ name, anonymousRead, publish, published, sealed }) => [
      name,
      anonymousRead ? 'on' : 'off',
      publish ? 'on' : 'off',
      amount(published),
      amount(sealed),
    ]),
  ]);
}

export function describeBucket(report: BucketReport, bucket: BucketSettings, { allowAnonymous }: Settings): string {
  const keys = ['root (owner)', ...report.keys.map(({ name, permission }) => `${name} (${permission})`)];
  const rows = table([
    ['Bucket', report.name],
    ['Public hosts', report.hosts.join(', ') || 'None.'],
    ['Keys', keys.join(', ')],
    ['Without a key', allowAnonymous ? 'Anyone can do everything, because ALLOW_ANONYMOUS is on.' : readers(bucket)],
    ['Policy', policy(bucket)],
    ['On IPFS', placement(bucket)],
    ['Published', amount(report.published)],
    ['Sealed', amount(report.sealed)],
    ['Mirror', bucket.mirror ? "Published objects are shown by name in the node's files." : 'Off.'],
    ['Redirect', bucket.redirect ? 'Public browsers may be sent to the gateway.' : 'Off: everyone gets the bytes.'],
    ['Sandbox', bucket.sandbox ? 'Stored HTML and SVG cannot run script.' : 'Off: stored pages can run script.'],
    ['Quota', bucket.quota === undefined ? 'None.' : formatSize(bucket.quota)],
  ]);
  if (!report.changePending) return rows;
  return (
    `${rows}\n\nS3 answers follow these settings now. The server brings what is on IPFS in line in the background.\n` +
    'If it is stopped, that happens at its next start, and until then the node keeps what it has.'
  );
}

function readers(bucket: BucketSettings): string {
  const byPolicy = isPolicyPublic(bucket);
  const listing = byPolicy ? 'Anyone can do what the policy allows everyone.' : 'Nobody can list or write.';
  if (isAnonymousReadInForce(bucket)) return `Anyone can read every object that is not private. ${listing}`;
  const blocked = bucket.anonymousRead ? ' A public access block overrides anonymous-read.' : '';
  if (arePublicAclsInForce(bucket)) return `Anyone can read objects marked public-read. ${listing}${blocked}`;
  return `${byPolicy ? listing : 'Nobody can read, list or write.'}${blocked}`;
}

function policy(bucket: BucketSettings): string {
  const sentences = bucket.policy?.statements.map(({ effect, principals, actions, resources, prefixConditions }) => {
    const who = principals.join(', ').replace('*', 'everyone');
    const condition = prefixConditions.length > 0 ? ', for some prefixes' : '';
    return `${effect} ${who}: ${actions.join(', ')} on ${resources.join(', ')}${condition}.`;
  });
  return printable(sentences?.join(' ') ?? 'None.');
}

function placement({ publish, sealPrefixes, encryptByDefault }: BucketSettings): string {
  if (!publish) return 'Everything is sealed.';
  const exceptions = [
    'private',
    'sent with encryption',
    ...sealPrefixes.map((prefix) => `under "${printable(prefix)}"`),
  ];
  const rule = `Anyone who reaches the node can read an object, unless it is ${exceptions.join(' or ')}.`;
  return encryptByDefault ? `${rule} New objects are encrypted by default.` : rule;
}

export function amount({ objects, bytes }: Usage): string {
  return `${objects} ${objects === 1 ? 'object' : 'objects'}, ${roundSize(bytes)}`;
}

export function describeFolder({ objects, bytes, leftOut: { sealed, notPaths, missing } }: FolderSummary): string {
  const reasons = [
    sealed > 0 && `${sealed} sealed`,
    notPaths > 0 && `${notPaths} whose key cannot be a path`,
    missing > 0 && `${missing} missing from the node`,
  ].filter(Boolean);
  return `Objects: ${objects} (${bytes} bytes).${reasons.length > 0 ? ` Left out: ${reasons.join(', ')}.` : ''}`;
}
