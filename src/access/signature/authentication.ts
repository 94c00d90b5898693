import type { HmacKey } from '../../util/hmac.ts';

/** What is needed to follow the chain of signatures through a chunked body. */
export interface ChunkSigning {
  readonly signingKey: HmacKey;
  readonly timestamp: string;
  readonly scope: string;
  /** The request's own signature, from which the chain starts. */
  readonly seedSignature: string;
}

export interface Proof {
  readonly accessKey: string;
  /** The decoded path that was signed. It differs from the request's only if a proxy turned `%2B` into `+`. */
  readonly path: string;
  /** Undefined for Signature V2, which does not sign bodies. */
  readonly chunkSigning: ChunkSigning | undefined;
}

/** Who sent a request. Times are milliseconds since the epoch. */
export type Authentication =
  | { readonly kind: 'anonymous' }
  | (Proof & { readonly kind: 'header' })
  | (Proof & { readonly kind: 'presigned'; readonly expiresAt: number });

/** Also stands in for `authenticate` when authentication is off: bodies are then decoded, with no signature checked. */
export const ANONYMOUS: Authentication = { kind: 'anonymous' };

export type SecretLookup = (accessKey: string) => string | undefined;

export interface AuthenticateOptions {
  readonly secretOf: SecretLookup;
  /** Milliseconds since the epoch. */
  readonly now: number;
  /**
   * Other hosts that the client may have signed: a trusted proxy's X-Forwarded-Host, or the name that a public host
   * replaced after signing. Each must address the same bucket as the request's own Host, or a signature for one
   * bucket would open another. Called only when the request's own Host does not fit.
   */
  readonly otherHosts?: (() => readonly string[]) | undefined;
  /** The bucket that the Host names, if any. Signature V2 signs it as part of the path. */
  readonly virtualHostBucket?: string | undefined;
}
