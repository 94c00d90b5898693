export type AccessErrorCode =
  | 'AccessDenied'
  | 'AuthorizationHeaderMalformed'
  | 'AuthorizationQueryParametersError'
  | 'BadDigest'
  | 'EntityTooLarge'
  | 'EntityTooSmall'
  | 'IncompleteBody'
  | 'InvalidAccessKeyId'
  | 'InvalidArgument'
  | 'InvalidDigest'
  | 'InvalidPolicyDocument'
  | 'InvalidRequest'
  | 'InvalidURI'
  | 'MalformedPOSTRequest'
  | 'MalformedTrailerError'
  | 'MaxMessageLengthExceeded'
  | 'MaxPostPreDataLengthExceededError'
  | 'NotImplemented'
  | 'RequestTimeout'
  | 'RequestTimeTooSkewed'
  | 'SignatureDoesNotMatch'
  | 'SlowDown'
  | 'XAmzContentSHA256Mismatch';

export interface AccessErrorDetails {
  /** Further elements of the XML error. The client reads these: never put an expected signature here. */
  readonly fields?: Readonly<Record<string, string>>;
  /** The likely cause, for the operator's log only. */
  readonly hint?: string | undefined;
  readonly cause?: unknown;
}

/** A request that is refused for its form, its credentials or its body, under AWS's code for the fault. */
export class AccessError extends Error {
  override readonly name = 'AccessError';
  readonly code: AccessErrorCode;
  readonly fields: Readonly<Record<string, string>>;
  readonly hint: string | undefined;

  constructor(code: AccessErrorCode, message: string, { fields = {}, hint, ...options }: AccessErrorDetails = {}) {
    super(message, options);
    this.code = code;
    this.fields = fields;
    this.hint = hint;
  }
}
