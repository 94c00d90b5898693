import type { Part } from '../../catalog/model.ts';
import { CHECKSUM_ALGORITHMS, type Checksum, parseChecksum } from '../../content/checksums.ts';
import { invalidArgument, S3Error } from '../errors.ts';
import { childrenNamed, malformedXml, requireText, textOf, type XmlElement } from '../xml/parse.ts';
import { unquote } from './conditions.ts';
import { parsePartNumber } from './integer.ts';

/** AWS's least size for every part but the last. */
const MIN_PART_BYTES = 5 * 2 ** 20;

/** A part as CompleteMultipartUpload names it. */
export interface ListedPart {
  readonly number: number;
  readonly etag: string;
  readonly checksum: Checksum | undefined;
}

export function parsePartList(root: XmlElement): ListedPart[] {
  const parts = childrenNamed(root, 'Part').map(parsePart);
  if (parts.length === 0) throw malformedXml('It must name at least one Part.');
  if (parts.some((part, index) => part.number <= (parts[index - 1]?.number ?? 0))) {
    throw new S3Error('InvalidPartOrder', 'The list of parts was not in ascending order. Order it by part number.');
  }
  return parts;
}

/** The uploaded parts that the list names, if together they can make an object. */
export function matchParts(listed: readonly ListedPart[], uploaded: readonly Part[]): Part[] {
  const byNumber = new Map(uploaded.map((part) => [part.number, part]));
  const parts = listed.map(({ number, etag, checksum }) => {
    const part = byNumber.get(number);
    if (part?.etag === etag && (!checksum || agrees(checksum, part))) return part;
    throw new S3Error(
      'InvalidPart',
      'One or more of the specified parts could not be found. The part may not have been uploaded, or the specified ' +
        "entity tag or checksum may not match the part's.",
      { fields: { PartNumber: String(number), ETag: etag } },
    );
  });

  const small = parts.slice(0, -1).find((part) => part.size < MIN_PART_BYTES);
  if (!small) return parts;
  throw new S3Error('EntityTooSmall', 'Your proposed upload is smaller than the minimum allowed size', {
    fields: {
      PartNumber: String(small.number),
      ProposedSize: String(small.size),
      MinSizeAllowed: String(MIN_PART_BYTES),
    },
  });
}

function parsePart(part: XmlElement): ListedPart {
  return {
    number: parsePartNumber(requireText(part, 'PartNumber').trim()),
    etag: unquote(requireText(part, 'ETag')),
    checksum: parsePartChecksum(part),
  };
}

function parsePartChecksum(part: XmlElement): Checksum | undefined {
  const [checksum, another] = CHECKSUM_ALGORITHMS.flatMap((algorithm) => {
    const name = `Checksum${algorithm}`;
    const value = textOf(part, name)?.trim();
    if (!value) return [];
    const parsed = parseChecksum(algorithm, value);
    if (parsed) return parsed;
    throw invalidArgument(name, value, `${name} must be the digest in base64.`);
  });
  if (another) throw invalidArgument(`Checksum${another.algorithm}`, another.value, 'A Part has one checksum at most.');
  return checksum;
}

function agrees({ algorithm, value }: Checksum, { checksum, number }: Part): boolean {
  if (!checksum || checksum.algorithm === algorithm) return checksum?.value === value;
  throw new S3Error('BadDigest', `Part ${number} was uploaded with ${checksum.algorithm}, not with ${algorithm}.`);
}
