import { AccessError } from '../access/errors.ts';
import { type Refusal, StoreError } from '../store/errors.ts';
import { asLackOfRoom } from '../store/intake.ts';
import { LONGEST_WAIT_MS } from '../store/throttle.ts';

const STATUS_OF = {
  AccessControlListNotSupported: 400,
  AccessDenied: 403,
  AccessForbidden: 403,
  AuthorizationHeaderMalformed: 400,
  AuthorizationQueryParametersError: 400,
  BadDigest: 400,
  BadRequest: 400,
  BucketAlreadyExists: 409,
  BucketNotEmpty: 409,
  EntityTooLarge: 400,
  EntityTooSmall: 400,
  IncompleteBody: 400,
  InternalError: 500,
  InvalidAccessKeyId: 403,
  InvalidArgument: 400,
  InvalidBucketAclWithObjectOwnership: 400,
  InvalidBucketName: 400,
  InvalidDigest: 400,
  InvalidLocationConstraint: 400,
  InvalidPart: 400,
  InvalidPartNumber: 416,
  InvalidPartOrder: 400,
  InvalidPolicyDocument: 400,
  InvalidRange: 416,
  InvalidRequest: 400,
  InvalidStorageClass: 400,
  InvalidTag: 400,
  InvalidURI: 400,
  KeyTooLongError: 400,
  MalformedACLError: 400,
  MalformedPolicy: 400,
  MalformedPOSTRequest: 400,
  MalformedTrailerError: 400,
  MalformedXML: 400,
  MaxMessageLengthExceeded: 400,
  MaxPostPreDataLengthExceededError: 400,
  MetadataTooLarge: 400,
  MethodNotAllowed: 405,
  MissingContentLength: 411,
  MissingSecurityHeader: 400,
  NoSuchBucket: 404,
  NoSuchBucketPolicy: 404,
  NoSuchCORSConfiguration: 404,
  NoSuchKey: 404,
  NoSuchLifecycleConfiguration: 404,
  NoSuchPublicAccessBlockConfiguration: 404,
  NoSuchTagSet: 404,
  NoSuchUpload: 404,
  NoSuchWebsiteConfiguration: 404,
  NotImplemented: 501,
  OperationAborted: 409,
  OwnershipControlsNotFoundError: 404,
  PreconditionFailed: 412,
  QuotaExceeded: 403,
  RequestHeaderSectionTooLarge: 400,
  RequestTimeout: 400,
  RequestTimeTooSkewed: 403,
  ServerSideEncryptionConfigurationNotFoundError: 404,
  ServiceUnavailable: 503,
  SignatureDoesNotMatch: 403,
  SlowDown: 503,
  UnexpectedContent: 400,
  XAmzContentSHA256Mismatch: 400,
} as const;

export type ErrorCode = keyof typeof STATUS_OF;

const CODE_OF_REFUSAL: Record<Refusal, ErrorCode> = {
  'invalid-bucket-name': 'InvalidBucketName',
  'no-such-bucket': 'NoSuchBucket',
  'bucket-exists': 'BucketAlreadyExists',
  'bucket-not-empty': 'BucketNotEmpty',
  'key-too-long': 'KeyTooLongError',
  'no-such-object': 'NoSuchKey',
  'no-such-upload': 'NoSuchUpload',
  'part-replaced': 'InvalidPart',
  'too-many-uploads': 'SlowDown',
  'digest-mismatch': 'BadDigest',
  'too-large': 'EntityTooLarge',
  'quota-exceeded': 'QuotaExceeded',
  purged: 'AccessDenied',
  'no-room': 'SlowDown',
  busy: 'SlowDown',
  unreadable: 'ServiceUnavailable',
};

export interface ErrorDetails {
  /** Further elements of the XML error. */
  readonly fields?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  /** The likely cause, for the operator's log only. */
  readonly hint?: string | undefined;
  readonly cause?: unknown;
}

export class S3Error extends Error {
  override readonly name = 'S3Error';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: ErrorDetails = {},
  ) {
    super(message);
  }

  get status(): number {
    return STATUS_OF[this.code];
  }
}

/** What the client is told about anything thrown. An error that we did not foresee keeps its message to itself. */
export function toS3Error(thrown: unknown): S3Error {
  if (thrown instanceof S3Error) return thrown;
  if (thrown instanceof AccessError) {
    return new S3Error(thrown.code, thrown.message, { fields: thrown.fields, hint: thrown.hint });
  }
  const refusal = thrown instanceof StoreError ? thrown : asLackOfRoom(thrown);
  if (refusal?.reason === 'busy') return overloaded(refusal.message);
  if (refusal) return new S3Error(CODE_OF_REFUSAL[refusal.reason], refusal.message, { cause: refusal.cause });
  return new S3Error('InternalError', 'We encountered an internal error. Please try again.', { cause: thrown });
}

export function overloaded(message: string): S3Error {
  return new S3Error('SlowDown', message, { headers: { 'retry-after': String(LONGEST_WAIT_MS / 1000) } });
}

export function invalidArgument(name: string, value: string, message: string): S3Error {
  return new S3Error('InvalidArgument', message, { fields: { ArgumentName: name, ArgumentValue: value } });
}

export function notImplemented(what: string): S3Error {
  return new S3Error('NotImplemented', `This server does not implement ${what}.`);
}

export function noSuchBucket(name: string): S3Error {
  return new S3Error('NoSuchBucket', 'The specified bucket does not exist.', { fields: { BucketName: name } });
}

export function noSuchKey(key: string): S3Error {
  return new S3Error('NoSuchKey', 'The specified key does not exist.', { fields: { Key: key } });
}
