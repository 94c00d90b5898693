import { createRequire } from 'node:module';

/** What S3 reports for an object stored without a type. */
export const DEFAULT_CONTENT_TYPE = 'binary/octet-stream';

let mimeTypes: typeof import('mime-types') | undefined;

/** The type to store: the client's, else with `autoMime` a guess from the key's extension, else S3's default. */
export function contentTypeFor(key: string, given: string | undefined, autoMime: boolean): string {
  return given || (autoMime && guessFromExtension(key)) || DEFAULT_CONTENT_TYPE;
}

/** A Content-Type without its parameters, in lower case: `Text/HTML; charset=utf-8` gives `text/html`. */
export function essenceOf(contentType: string): string {
  const end = contentType.indexOf(';');
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

function guessFromExtension(key: string): string | undefined {
  const extension = /\.([^./]+)$/.exec(key)?.[1];
  if (extension === undefined) return undefined;
  // Social servers always send a type, so most processes never need this table in memory.
  mimeTypes ??= createRequire(import.meta.url)('mime-types') as typeof import('mime-types');
  return mimeTypes.types[extension.toLowerCase()];
}
