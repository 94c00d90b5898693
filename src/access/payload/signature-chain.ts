import { createHash } from 'node:crypto';
import type { ChunkSigning } from '../signature/authentication.ts';
import { sha256Hex, signatureMismatch, signaturesMatch, signV4 } from '../signature/crypto.ts';

const SHA256_OF_NOTHING = sha256Hex('');

/** Each signature in a chunked body covers the one before, so no chunk can be changed, moved or left out. */
export class SignatureChain {
  private previous: string;
  private chunkHash = createHash('sha256');

  constructor(private readonly signing: ChunkSigning) {
    this.previous = signing.seedSignature;
  }

  update(content: Buffer): void {
    this.chunkHash.update(content);
  }

  /** Checks the content given since the last chunk. */
  verifyChunk(signature: string): void {
    this.verify('PAYLOAD', `${SHA256_OF_NOTHING}\n${this.chunkHash.digest('hex')}`, signature);
    this.chunkHash = createHash('sha256');
  }

  verifyTrailers(trailers: ReadonlyMap<string, string>, signature: string): void {
    const lines = [...trailers].map(([name, value]) => `${name}:${value}\n`);
    this.verify('TRAILER', sha256Hex(lines.join('')), signature);
  }

  private verify(kind: 'PAYLOAD' | 'TRAILER', hashes: string, signature: string): void {
    const { signingKey, timestamp, scope } = this.signing;
    const expected = signV4(
      signingKey,
      `AWS4-HMAC-SHA256-${kind}\n${timestamp}\n${scope}\n${this.previous}\n${hashes}`,
    );
    if (!signaturesMatch(expected, signature)) {
      throw signatureMismatch({}, 'The headers were signed correctly, but the body was changed after signing');
    }
    this.previous = signature;
  }
}
