import type { ByteRange } from '../../content/byte-range.ts';
import { invalidArgument, S3Error } from '../errors.ts';

export const COPY_RANGE = 'x-amz-copy-source-range';

const SINGLE_RANGE = /^bytes=(\d*)-(\d*)$/i;

/** The bytes that a Range header asks for. As on AWS, a header that is not one valid range is ignored. */
export function parseRange(header: string, size: number): ByteRange | undefined {
  const [, first = '', last = ''] = SINGLE_RANGE.exec(header) ?? [];
  if (first === '' && last === '') return undefined;
  if (first !== '' && last !== '' && Number(last) < Number(first)) return undefined;
  // The tail of an empty object is all of it, which no Content-Range can express.
  if (first === '' && size === 0 && Number(last) > 0) return undefined;

  const start = first === '' ? Math.max(size - Number(last), 0) : Number(first);
  const end = first === '' || last === '' ? size : Math.min(Number(last) + 1, size);
  if (start < end) return { start, end };
  throw new S3Error('InvalidRange', 'The requested range is not satisfiable', {
    fields: { RangeRequested: header, ActualObjectSize: String(size) },
    headers: { 'content-range': `bytes */${size}` },
  });
}

/** `x-amz-copy-source-range` is stricter: it gives both ends, and both lie within the source. */
export function parseCopyRange(header: string | undefined, size: number): ByteRange {
  if (header === undefined) return { start: 0, end: size };
  const [, first, last] = SINGLE_RANGE.exec(header) ?? [];
  if (!first || !last || Number(last) < Number(first)) {
    throw invalidArgument(
      COPY_RANGE,
      header,
      'The x-amz-copy-source-range value must be of the form bytes=first-last where first and last are the ' +
        'zero-based offsets of the first and last bytes to copy',
    );
  }
  if (Number(last) < size) return { start: Number(first), end: Number(last) + 1 };
  throw invalidArgument(COPY_RANGE, header, `Range specified is not valid for source object of size: ${size}`);
}
