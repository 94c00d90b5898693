import { parseHttpDate, parseIsoTime } from '../../access/signature/clock.ts';
import type { StoredObject, Upload } from '../../catalog/model.ts';
import type { Precondition } from '../../store/objects.ts';
import { noSuchKey, S3Error } from '../errors.ts';
import type { Fields } from '../request.ts';

/** What a delete may ask of its object, in headers or in a batch's XML. */
export interface DeleteConditions {
  readonly etag: string | undefined;
  readonly size: string | undefined;
  readonly modified: string | undefined;
}

/** Clients send ETags with quotes and without. */
export function unquote(etag: string): string {
  return etag.trim().replace(/^"(.*)"$/, '$1');
}

/** Throws if a read's conditions fail, and says whether the client's own copy is still good. */
export function isNotModified(headers: Fields, object: StoredObject): boolean {
  requireUnchanged(headers.get('if-match'), headers.get('if-unmodified-since'), object, '');
  return isCurrent(headers.get('if-none-match'), headers.get('if-modified-since'), object);
}

/** A Range applies only if its If-Range still names the object, or a resumed download would mix two of them. */
export function isRangeCurrent(headers: Fields, object: StoredObject): boolean {
  const validator = headers.get('if-range');
  return validator === undefined || unquote(validator) === object.etag || timeOf(validator) === modifiedAt(object);
}

export function checkCopyConditions(headers: Fields, source: StoredObject): void {
  const prefix = 'x-amz-copy-source-';
  const condition = (name: string): string | undefined => headers.get(prefix + name);
  requireUnchanged(condition('if-match'), condition('if-unmodified-since'), source, prefix);
  const noneMatch = condition('if-none-match');
  if (isCurrent(noneMatch, condition('if-modified-since'), source)) {
    throw failed(prefix + (noneMatch === undefined ? 'If-Modified-Since' : 'If-None-Match'));
  }
}

export function writePrecondition(headers: Fields, key: string): Precondition | undefined {
  const match = headers.get('if-match');
  const noneMatch = headers.get('if-none-match');
  if (match === undefined && noneMatch === undefined) return undefined;
  return (current) => {
    if (match !== undefined && !current) throw noSuchKey(key);
    if (match !== undefined && current && !namesObject(match, current)) throw failed('If-Match');
    if (noneMatch !== undefined && current && namesObject(noneMatch, current)) throw failed('If-None-Match');
  };
}

/** As on AWS, an object that is already gone fails a condition on its ETag, and meets those on its size and date. */
export function deletePrecondition(key: string, { etag, size, modified }: DeleteConditions): Precondition {
  return (current) => {
    if (!current && etag !== undefined) throw noSuchKey(key);
    if (!current) return;
    if (etag !== undefined && !namesObject(etag, current)) throw failed('If-Match');
    if (size !== undefined && Number(size) !== current.content.size) throw failed('x-amz-if-match-size');
    if (modified !== undefined && wholeSeconds(timeOf(modified)) !== modifiedAt(current)) {
      throw failed('x-amz-if-match-last-modified-time');
    }
  };
}

export function checkAbortCondition(headers: Fields, { createdAt }: Upload): void {
  const name = 'x-amz-if-match-initiated-time';
  const initiated = headers.get(name);
  if (initiated !== undefined && wholeSeconds(timeOf(initiated)) !== wholeSeconds(createdAt)) throw failed(name);
}

/** Here and below, an ETag outranks a date, and a date that cannot be read compares false and so is ignored. */
function requireUnchanged(
  match: string | undefined,
  since: string | undefined,
  object: StoredObject,
  prefix: string,
): void {
  if (match !== undefined) {
    if (!namesObject(match, object)) throw failed(`${prefix}If-Match`);
  } else if (since !== undefined && modifiedAt(object) > timeOf(since)) {
    throw failed(`${prefix}If-Unmodified-Since`);
  }
}

function isCurrent(noneMatch: string | undefined, since: string | undefined, object: StoredObject): boolean {
  // A proxy that compresses a reply weakens its ETag, and the browser sends that one back.
  if (noneMatch !== undefined) return namesObject(noneMatch.replaceAll('W/', ''), object);
  if (since === undefined) return false;
  // No copy was made in the future. To believe a fast clock would hide every change until that date.
  const time = timeOf(since);
  return modifiedAt(object) <= time && time <= Date.now();
}

function namesObject(etags: string, object: StoredObject): boolean {
  return etags
    .split(',')
    .map(unquote)
    .some((etag) => etag === '*' || etag === object.etag);
}

function timeOf(text: string): number {
  return parseHttpDate(text) ?? parseIsoTime(text) ?? Number.NaN;
}

function modifiedAt(object: StoredObject): number {
  return wholeSeconds(object.modifiedAt);
}

function wholeSeconds(time: number): number {
  return time - (time % 1000);
}

function failed(condition: string): S3Error {
  return new S3Error('PreconditionFailed', 'At least one of the pre-conditions you specified did not hold', {
    fields: { Condition: condition },
  });
}
