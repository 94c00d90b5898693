/** Stands in decoded text for bytes that were neither UTF-8 nor UTF-16. */
export const UNREADABLE = '\uFFFD';

/** Text as editors save it: UTF-8 or UTF-16 of either byte order, with or without a mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/^\uFEFF+/, '');
}

/** Without a mark, UTF-16 shows in the zero byte of its first character, which is ASCII in any file that we read. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}
