import type { Acl } from '../../../catalog/model.ts';
import { contentTypeFor } from '../../../delivery/content-type.ts';
import type { DefaultAcl } from './source.ts';

const ULID = '[0-9A-HJKMNP-TV-Z]{26}';
const GOTOSOCIAL_ACCOUNT = new RegExp(`^${ULID}$`);
const GOTOSOCIAL_MEDIA = new RegExp(`^${ULID}/(attachment|avatar|header|emoji)/[a-z]+/[^/]+$`);

const MASTODON_FOLDER = /^(media_attachments|custom_emojis|preview_cards|site_uploads)$/;
const MASTODON_MEDIA =
  /^(cache\/)?(accounts|media_attachments|custom_emojis|preview_cards|preview_card_providers|site_uploads)\//;

const READABLE_BY_OTHERS = 0o044;

/** At any depth, since the source may be a parent folder or have a key prefix. */
const NEVER_PUBLIC = [
  // Mastodon's account archives, and the lists of follows and blocks that its users upload.
  /(^|\/)(backups\/dumps|imports\/data)\//,
  // GoToSocial keeps its database and TLS keys among its media.
  /\.(db|sqlite3?)(-wal|-shm|-journal)?$|\.(pem|key)$|(^|\/)(certs\/|store\.lock$)/i,
  /(^|\/)\.[^./]/,
];

export function isNeverPublic(key: string): boolean {
  return NEVER_PUBLIC.some((pattern) => pattern.test(key));
}

/** How an application's folder maps to the objects that it would have uploaded. */
export interface Layout {
  note: string;
  headers?: Record<string, string>;
  /** Whether a file belongs in the bucket at all. */
  includes(key: string): boolean;
  aclOf(key: string, mode: number): Acl | undefined;
}

const GOTOSOCIAL: Layout = {
  note: "This is GoToSocial's storage. Its media follows the bucket, and its database, certificates and lock stay out.",
  includes: (key) => GOTOSOCIAL_MEDIA.test(key),
  aclOf: () => undefined,
};

const MASTODON: Layout = {
  note:
    "This is Mastodon's public/system. Its media is public-read. Archives, imports, unknown files and media that only " +
    "the file's owner may read, as that of suspended accounts, are private.",
  headers: { 'cache-control': 'public, max-age=315576000, immutable' },
  includes: () => true,
  aclOf: (key, mode) => (MASTODON_MEDIA.test(key) && mode & READABLE_BY_OTHERS ? 'public-read' : 'private'),
};

/** Goes by the names at the top of the folder. */
export function layoutOf(names: string[], defaultAcl: DefaultAcl): Layout {
  if (names.some((name) => GOTOSOCIAL_ACCOUNT.test(name))) return GOTOSOCIAL;
  if (names.some((name) => MASTODON_FOLDER.test(name))) return MASTODON;
  const rule =
    defaultAcl === 'none'
      ? 'Its files follow the bucket, except hidden files, databases, keys and account archives, which are private.'
      : 'Pictures, audio and video follow the bucket. Other files are private, unless you add --default-acl none.';
  return {
    note: `This folder is not laid out as GoToSocial's or Mastodon's. ${rule}`,
    includes: () => true,
    aclOf: (key) =>
      defaultAcl === 'none' || /^(image|audio|video)\//.test(contentTypeFor(key, undefined, true))
        ? undefined
        : 'private',
  };
}
