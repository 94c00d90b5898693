import { createPrivateKey, type KeyObject, randomBytes } from 'node:crypto';
import { bech32 } from '@scure/base';
import { HmacKey } from '../../util/hmac.ts';
import { deriveKey } from './cipher.ts';
import { importPublicKey, KEY_BYTES, publicBytesOf, sharedSecret } from './x25519.ts';

const IDENTITY_PREFIX = 'age-secret-key-';
const RECIPIENT_PREFIX = 'age';
const FILE_KEY_BYTES = 16;
/** The PKCS #8 wrapping of a raw X25519 private key (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

/** A key file that cannot be used. The message never quotes the file, which may hold a secret. */
export class SealingKeyError extends Error {
  override readonly name = 'SealingKeyError';
}

/** An age X25519 identity. The secret is in private fields, so that logging a key shows nothing of it. */
export class SealingKey {
  /** The public half, `age1...`. */
  readonly recipient: string;
  readonly publicBytes: Buffer;
  readonly publicKey: KeyObject;
  readonly #secret: Uint8Array;
  readonly #privateKey: KeyObject;
  readonly #fileKeys: HmacKey;

  private constructor(secret: Uint8Array) {
    this.#secret = secret;
    this.#privateKey = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, secret]), format: 'der', type: 'pkcs8' });
    this.#fileKeys = new HmacKey(deriveKey(Buffer.from(secret), Buffer.alloc(0), 'pinbridge file keys v1'));
    this.publicBytes = publicBytesOf(this.#privateKey);
    this.publicKey = importPublicKey(this.publicBytes);
    this.recipient = bech32.encodeFromBytes(RECIPIENT_PREFIX, this.publicBytes);
  }

  static generate(): SealingKey {
    return new SealingKey(randomBytes(KEY_BYTES));
  }

  /** Reads a file as `age-keygen` writes it: one identity among comments and blank lines. */
  static parse(fileText: string): SealingKey {
    const [identity, ...others] = fileText
      .split('\n')
      .map((line) => line.trim()) // Also drops the CR and the byte order mark that Windows editors add.
      .filter((line) => line !== '' && !line.startsWith('#'));
    if (identity === undefined) {
      throw new SealingKeyError('the file holds no key: expected a line that starts with AGE-SECRET-KEY-1');
    }
    const secret = decodeIdentity(identity);
    if (others.length > 0) {
      throw new SealingKeyError('the file has more lines after its key: keep one key, and start comments with #');
    }
    return new SealingKey(secret);
  }

  /** The text of a key file, which `age -d -i` accepts. */
  toFileText(): string {
    const identity = bech32.encodeFromBytes(IDENTITY_PREFIX, this.#secret).toUpperCase();
    return `# public key: ${this.recipient}\n${identity}\n`;
  }

  /**
   * The key of the file whose header has this ephemeral share. A share is random and used once, so without the identity
   * the key is as good as random too. With it, a file can be opened without X25519, a sixth of a small read.
   */
  fileKeyFor(share: Buffer): Buffer {
    return this.#fileKeys.sign(share).subarray(0, FILE_KEY_BYTES);
  }

  /** The X25519 secret shared with the owner of `publicBytes`. Throws for a point of low order. */
  agree(publicBytes: Buffer): Buffer {
    return sharedSecret(this.#privateKey, importPublicKey(publicBytes));
  }
}

function decodeIdentity(line: string): Uint8Array {
  if (line.startsWith(`${RECIPIENT_PREFIX}1`)) {
    throw new SealingKeyError('the file holds a public key (age1...): expected the secret one, AGE-SECRET-KEY-1...');
  }
  if (!line.toLowerCase().startsWith(`${IDENTITY_PREFIX}1`)) {
    throw new SealingKeyError(
      'the file is not a plain age X25519 identity: expected a line that starts with AGE-SECRET-KEY-1',
    );
  }
  const decoded = bech32.decodeUnsafe(line);
  const secret = decoded && decoded.prefix === IDENTITY_PREFIX && bech32.fromWordsUnsafe(decoded.words);
  if (!secret || secret.length !== KEY_BYTES) {
    throw new SealingKeyError('the key is damaged (wrong checksum or length): restore the file from a backup');
  }
  return secret;
}
