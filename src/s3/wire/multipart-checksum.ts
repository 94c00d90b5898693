import { readObjectChecksum, requireChecksumAlgorithm } from '../../access/payload/declaration.ts';
import type { ChecksumType, ObjectChecksum, Part, Upload } from '../../catalog/model.ts';
import {
  type Checksum,
  type ChecksumAlgorithm,
  combineCrcs,
  compositeChecksum,
  isCrc,
} from '../../content/checksums.ts';
import { S3Error } from '../errors.ts';
import type { Fields } from '../request.ts';
import type { ListedPart } from './part-list.ts';

type Scheme = NonNullable<Upload['checksum']>;

const TYPE_HEADER = 'x-amz-checksum-type';

export function readChecksumAlgorithm(headers: Fields): ChecksumAlgorithm | undefined {
  const name = headers.get('x-amz-checksum-algorithm');
  return name ? requireChecksumAlgorithm(name) : undefined;
}

/** How CreateMultipartUpload wants the object's checksum made. */
export function readChecksumScheme(headers: Fields): Scheme | undefined {
  const algorithm = readChecksumAlgorithm(headers);
  const asked = readType(headers);
  if (!algorithm) {
    if (asked) throw invalid(`The ${TYPE_HEADER} header can only be used with the x-amz-checksum-algorithm header.`);
    return undefined;
  }
  const type = asked ?? (algorithm === 'CRC64NVME' ? 'FULL_OBJECT' : 'COMPOSITE');
  if (type === 'FULL_OBJECT' ? isCrc(algorithm) : algorithm !== 'CRC64NVME') return { algorithm, type };
  throw invalid(`The ${type} checksum type cannot be used with the ${algorithm.toLowerCase()} checksum algorithm.`);
}

export function requireSameAlgorithm(expected: ChecksumAlgorithm, actual: ChecksumAlgorithm | undefined): void {
  if (actual === expected) return;
  throw invalid(
    `Checksum Type mismatch occurred, expected checksum Type: ${expected.toLowerCase()}, ` +
      `actual checksum Type: ${actual?.toLowerCase() ?? 'null'}`,
  );
}

/** The checksum of the object that the parts make, held against whatever CompleteMultipartUpload claims. */
export async function completeChecksum(
  headers: Fields,
  upload: Upload,
  listed: readonly ListedPart[],
  parts: readonly Part[],
): Promise<ObjectChecksum | undefined> {
  const claimed = readObjectChecksum(headers);
  const type = readType(headers);
  const scheme = upload.checksum ?? (claimed && impliedScheme(claimed, type));
  if (!scheme) return undefined;
  if (type && type !== scheme.type) {
    throw invalid(
      `The upload was created using the ${scheme.type} checksum mode. The complete request must use it too.`,
    );
  }
  const bare = scheme.type === 'COMPOSITE' && listed.find(({ checksum }) => !checksum);
  if (bare) {
    throw invalid(
      `The upload was created using a ${scheme.algorithm.toLowerCase()} checksum. The complete request must include ` +
        `the checksum for each part. It was missing for part ${bare.number} in the request.`,
    );
  }

  const checksum = await checksumOfParts(scheme, parts);
  if (claimed) requireClaim(claimed, checksum);
  return { ...checksum, type: scheme.type };
}

/** The checksum without the `-<parts>` ending of a composite one. */
export function bareValue({ value }: Checksum): string {
  return value.replace(/-\d+$/, '');
}

/** An upload that named no algorithm can still prove a claim, if its parts came with checksums of that kind. */
function impliedScheme(claimed: Checksum, type: ChecksumType | undefined): Scheme {
  const isWhole = isCrc(claimed.algorithm) && type !== 'COMPOSITE' && bareValue(claimed) === claimed.value;
  return { algorithm: claimed.algorithm, type: isWhole ? 'FULL_OBJECT' : 'COMPOSITE' };
}

async function checksumOfParts({ algorithm, type }: Scheme, parts: readonly Part[]): Promise<Checksum> {
  const summed = parts.map(({ checksum, size, number }) => {
    if (checksum?.algorithm === algorithm) return { checksum, size };
    throw invalid(`Part ${number} has no ${algorithm} checksum. Name the algorithm when you create the upload.`);
  });
  return type === 'FULL_OBJECT' ? combineCrcs(summed) : compositeChecksum(summed.map((part) => part.checksum));
}

function requireClaim(claimed: Checksum, actual: Checksum): void {
  requireSameAlgorithm(actual.algorithm, claimed.algorithm);
  if (claimed.value === actual.value || claimed.value === bareValue(actual)) return;
  throw new S3Error('BadDigest', `The ${claimed.algorithm} you specified did not match the calculated checksum.`);
}

function readType(headers: Fields): ChecksumType | undefined {
  const type = headers.get(TYPE_HEADER)?.toUpperCase();
  if (type === undefined || type === 'COMPOSITE' || type === 'FULL_OBJECT') return type;
  throw invalid(`Value for ${TYPE_HEADER} header is invalid. It must be COMPOSITE or FULL_OBJECT.`);
}

function invalid(message: string): S3Error {
  return new S3Error('InvalidRequest', message);
}
