import { AccessError } from '../errors.ts';
import type { ChunkSigning } from '../signature/authentication.ts';
import { splitOnce } from '../wire-request.ts';
import type { Framing } from './declaration.ts';
import { SignatureChain } from './signature-chain.ts';

const LINE_FEED = 0x0a;
const CRLF = '\r\n';
/** A signed chunk header has about 90 bytes, and a SHA-512 trailer with its signature about 210. */
const MAX_FRAMING_BYTES = 1024;
const SIGNED_HEADER = /^([0-9a-fA-F]{1,16});chunk-signature=([0-9a-f]{64})\r\n$/;
const UNSIGNED_HEADER = /^([0-9a-fA-F]{1,16})\r\n$/;
const TRAILER_SIGNATURE = 'x-amz-trailer-signature';

/**
 * Removes `aws-chunked` framing. Content is passed on as it comes, before its chunk's signature can be checked,
 * because the sender chooses the size of a chunk. None of it may be trusted until `end` has returned.
 */
export class ChunkDecoder {
  private readonly chain: SignatureChain | undefined;
  private expecting: 'header' | 'content' | 'end of chunk' | 'trailers' = 'header';
  /** Framing that has been read but is not yet complete. */
  private text = '';
  private contentLeft = 0;
  private chunkSignature = '';

  /** Without `signing`, signatures must be in their places but are not checked. */
  constructor(
    private readonly framing: Framing,
    signing: ChunkSigning | undefined,
  ) {
    this.chain = framing.isSigned && signing ? new SignatureChain(signing) : undefined;
  }

  /** The content within the next bytes of the body, as views of them. */
  *write(bytes: Buffer): Generator<Buffer> {
    let offset = 0;
    while (offset < bytes.length) {
      if (this.expecting !== 'content') {
        offset = this.readFraming(bytes, offset);
        continue;
      }
      const content = bytes.subarray(offset, offset + this.contentLeft);
      offset += content.length;
      this.contentLeft -= content.length;
      this.chain?.update(content);
      if (this.contentLeft === 0) this.expecting = 'end of chunk';
      yield content;
    }
  }

  /** Checks that the body was whole, and returns its trailers by lower-case name. */
  end(): ReadonlyMap<string, string> {
    if (this.expecting !== 'trailers' || !(CRLF + this.text).endsWith(CRLF + CRLF)) {
      throw new AccessError('IncompleteBody', 'The request body ended before its final chunk was complete.');
    }
    const trailers = parseTrailers(this.text);
    if (this.framing.isSigned && this.framing.hasTrailers) {
      const signature = trailers.get(TRAILER_SIGNATURE);
      if (signature === undefined) throw malformedTrailer(`${TRAILER_SIGNATURE} is missing.`);
      trailers.delete(TRAILER_SIGNATURE);
      this.chain?.verifyTrailers(trailers, signature);
    }
    return trailers;
  }

  /** Reads up to the end of a line, and returns the offset after it. */
  private readFraming(bytes: Buffer, offset: number): number {
    const lineFeed = bytes.indexOf(LINE_FEED, offset);
    const end = lineFeed < 0 ? bytes.length : lineFeed + 1;
    if (this.text.length + end - offset > MAX_FRAMING_BYTES) {
      throw this.expecting === 'trailers'
        ? malformedTrailer(`It may have ${MAX_FRAMING_BYTES} bytes at most.`)
        : this.brokenFraming(`A chunk's framing is longer than ${MAX_FRAMING_BYTES} bytes`);
    }
    this.text += bytes.toString('latin1', offset, end);
    if (lineFeed < 0 || this.expecting === 'trailers') return end;

    if (this.expecting === 'header') this.startChunk(this.text);
    else this.finishChunk(this.text);
    this.text = '';
    return end;
  }

  private startChunk(line: string): void {
    const [, size, signature = ''] = (this.framing.isSigned ? SIGNED_HEADER : UNSIGNED_HEADER).exec(line) ?? [];
    if (size === undefined) throw this.brokenFraming();
    this.contentLeft = Number.parseInt(size, 16);
    this.chunkSignature = signature;
    this.expecting = this.contentLeft > 0 ? 'content' : 'trailers';
    if (this.contentLeft === 0) this.chain?.verifyChunk(signature);
  }

  private finishChunk(line: string): void {
    if (line !== CRLF) throw this.brokenFraming();
    this.chain?.verifyChunk(this.chunkSignature);
    this.expecting = 'header';
  }

  private brokenFraming(
    fault = this.expecting === 'header' ? 'A chunk header is malformed' : 'A chunk is not of its stated size',
  ): AccessError {
    return new AccessError('IncompleteBody', `${fault}. Frame the body as x-amz-content-sha256 declares.`);
  }
}

/** Blank lines are skipped, since minio-go and others end a trailer with LF and then CRLF. */
function parseTrailers(text: string): Map<string, string> {
  const trailers = new Map<string, string>();
  for (const line of text.split(/\r?\n/)) {
    if (line === '') continue;
    const [writtenName, value] = splitOnce(line, ':');
    const name = writtenName.toLowerCase();
    if (value === '' || trailers.has(name)) throw malformedTrailer('Each trailer is one name:value line, given once.');
    trailers.set(name, value.replace(/^[ \t]+|[ \t]+$/g, ''));
  }
  return trailers;
}

export function malformedTrailer(detail: string): AccessError {
  return new AccessError('MalformedTrailerError', `The request's trailing data was not well-formed. ${detail}`);
}
