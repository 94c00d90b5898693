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

/** Media that a gateway may or may not call the same. Not playlists, whose relative URLs a redirect would break. */
const UNSURE_EXTENSIONS: typeof GATEWAY_EXTENSIONS = new Map([
  ['image/apng', ['.apng']],
  ['image/bmp', ['.bmp']],
  ['image/heic', ['.heic']],
  ['image/heif', ['.heif']],
  ['image/jxl', ['.jxl']],
  ['image/tiff', ['.tiff', '.tif']],
  ['video/webm', ['.webm']],
  ['video/quicktime', ['.mov']],
  ['video/x-matroska', ['.mkv']],
  ['video/mp2t', ['.ts']],
  ['audio/webm', ['.weba', '.webm']],
  ['audio/aac', ['.aac']],
  ['audio/mp4', ['.m4a']],
  ['audio/wav', ['.wav']],
  ['audio/x-wav', ['.wav']],
]);

/**
 * The file name under which a gateway serves an object as `contentType`, or undefined if none is sure to.
 * The type decides, not the key: Misskey's keys may have no extension, and a converted picture may keep its old one.
 */
export function gatewayFilename(key: string, contentType: string): string | undefined {
  return nameWith(GATEWAY_EXTENSIONS.get(contentType.toLowerCase()), key);
}

/** The same for a gateway that will be asked first, and so need not be sure to. */
export function filenameToTry(key: string, contentType: string): string | undefined {
  return gatewayFilename(key, contentType) ?? nameWith(UNSURE_EXTENSIONS.get(contentType.toLowerCase()), key);
}

function nameWith(extensions: readonly string[] | undefined, key: string): string | undefined {
  if (extensions === undefined) return undefined;
  const name = lastSegment(key);
  const lowerName = name.toLowerCase();
  return extensions.some((extension) => lowerName.endsWith(extension)) ? name : name + extensions[0];
}

export function lastSegment(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}
