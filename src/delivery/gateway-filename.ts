/**
 * A gateway cannot be told a Content-Type. It looks up the extension of `?filename=` in Go's table and its host's,
 * and failing that sniffs the bytes. These are the types on which all three agree, with the usual extension first.
 *
 * Left out because the answer depends on the gateway's build and host: WebM (Go's table says `audio/webm`, hosts say
 * `video/webm`), WAV, M4A and QuickTime. Nothing that can run script belongs here: a gateway sends no sandbox.
 */
export const GATEWAY_EXTENSIONS: ReadonlyMap<string, readonly [string, ...string[]]> = new Map([
  ['image/jpeg', ['.jpg', '.jpeg']],
  ['image/png', ['.png']],
  ['image/gif', ['.gif']],
  ['image/webp', ['.webp']],
  ['image/avif', ['.avif']],
  ['video/mp4', ['.mp4']],
  ['video/ogg', ['.ogv']],
  ['audio/mpeg', ['.mp3']],
  ['audio/ogg', ['.ogg', '.oga']],
  ['audio/flac', ['.flac']],
  ['application/pdf', ['.pdf']],
]);

/**
 * The file name under which a gateway serves an object as `contentType`, or undefined if none is sure to.
 * The type decides, not the key: Misskey's keys may have no extension, and a converted picture may keep its old one.
 */
export function gatewayFilename(key: string, contentType: string): string | undefined {
  const extensions = GATEWAY_EXTENSIONS.get(contentType.toLowerCase());
  if (extensions === undefined) return undefined;
  const name = lastSegment(key);
  const lowerName = name.toLowerCase();
  return extensions.some((extension) => lowerName.endsWith(extension)) ? name : name + extensions[0];
}

export function lastSegment(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}
