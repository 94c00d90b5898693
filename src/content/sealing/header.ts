// The header of an age v1 file with one X25519 recipient: https://age-encryption.org/v1
// The age-encryption package spends 1 to 2 ms of CPU on each, more than all the rest of a small object's request.

import { generateKeyPairSync, randomBytes, timingSafeEqual } from 'node:crypto';
import { HmacKey } from '../../util/hmac.ts';
import { decrypt, deriveKey, encrypt, NONCE_BYTES } from './cipher.ts';
import type { SealingKey } from './key.ts';
import { UnsealError } from './unseal-error.ts';
import { publicBytesOf, sharedSecret } from './x25519.ts';

const TEXT_BYTES = 168;
const PAYLOAD_NONCE_BYTES = 16;

/** All that precedes the first chunk: the header's text, then the payload's nonce. */
export const HEADER_BYTES = TEXT_BYTES + PAYLOAD_NONCE_BYTES;

const HEADER_TEXT = /^age-encryption\.org\/v1\n-> X25519 ([A-Za-z0-9+/]{43})\n([A-Za-z0-9+/]{43})\n--- /;
/** A wrapping key is used once, so its nonce is fixed. */
const WRAP_NONCE = Buffer.alloc(NONCE_BYTES);
const NO_SALT = Buffer.alloc(0);

interface Stanza {
  share: Buffer;
  wrappedKey: Buffer;
}

/** Starts a file under a fresh file key. */
export function createHeader(key: SealingKey): { header: Buffer; payloadKey: Buffer } {
  const payloadNonce = randomBytes(PAYLOAD_NONCE_BYTES);
  const ephemeral = generateKeyPairSync('x25519').privateKey;
  const share = publicBytesOf(ephemeral);
  const fileKey = key.fileKeyFor(share);
  const wrappingKey = deriveWrappingKey(key, share, sharedSecret(ephemeral, key.publicKey));
  const wrappedKey = Buffer.concat(encrypt(wrappingKey, WRAP_NONCE, fileKey));
  return {
    header: Buffer.concat([formatText(share, wrappedKey, fileKey), payloadNonce]),
    payloadKey: deriveKey(fileKey, payloadNonce, 'payload'),
  };
}

/** Authenticates the first `HEADER_BYTES` of a file as any age program would, and gives the key of its chunks. */
export function openHeader(key: SealingKey, header: Buffer): Buffer {
  const stanza = readStanza(header);
  const { share, wrappedKey } = stanza;
  const fileKey = decrypt(deriveWrappingKey(key, share, agree(key, share)), WRAP_NONCE, wrappedKey);
  if (fileKey === undefined) {
    throw new UnsealError(`the content was not sealed to ${key.recipient}, or its header is damaged`);
  }
  const payloadKey = payloadKeyOf(header, stanza, fileKey);
  if (payloadKey === undefined) throw new UnsealError('the header of the sealed content is damaged');
  return payloadKey;
}

/** The same, by a shortcut for a file that we sealed. It does not show that age could open the file too. */
export function openHeaderQuickly(key: SealingKey, header: Buffer): Buffer {
  const stanza = readStanza(header);
  return payloadKeyOf(header, stanza, key.fileKeyFor(stanza.share)) ?? openHeader(key, header);
}

function readStanza(header: Buffer): Stanza {
  const [, shareText, wrappedText] = HEADER_TEXT.exec(header.toString('latin1', 0, TEXT_BYTES)) ?? [];
  if (shareText === undefined || wrappedText === undefined) {
    throw new UnsealError('the content is not an age v1 file with one X25519 recipient');
  }
  return { share: Buffer.from(shareText, 'base64'), wrappedKey: Buffer.from(wrappedText, 'base64') };
}

/** Nothing unless the header was written under this file key. */
function payloadKeyOf(header: Buffer, { share, wrappedKey }: Stanza, fileKey: Buffer): Buffer | undefined {
  // Writing the text afresh checks the MAC and, as the format demands, that all the base64 is canonical.
  if (!timingSafeEqual(header.subarray(0, TEXT_BYTES), formatText(share, wrappedKey, fileKey))) return undefined;
  return deriveKey(fileKey, header.subarray(TEXT_BYTES), 'payload');
}

function agree(key: SealingKey, share: Buffer): Buffer {
  try {
    return key.agree(share);
  } catch (cause) {
    throw new UnsealError('the header of the sealed content holds an invalid X25519 share', { cause });
  }
}

function deriveWrappingKey(key: SealingKey, share: Buffer, secret: Buffer): Buffer {
  return deriveKey(secret, Buffer.concat([share, key.publicBytes]), 'age-encryption.org/v1/X25519');
}

function formatText(share: Buffer, wrappedKey: Buffer, fileKey: Buffer): Buffer {
  const signed = `age-encryption.org/v1\n-> X25519 ${unpadded(share)}\n${unpadded(wrappedKey)}\n---`;
  const mac = new HmacKey(deriveKey(fileKey, NO_SALT, 'header')).sign(signed);
  return Buffer.from(`${signed} ${unpadded(mac)}\n`, 'latin1');
}

function unpadded(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '');
}
