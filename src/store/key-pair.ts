import { randomBytes, randomInt } from 'node:crypto';

export interface KeyPair {
  accessKey: string;
  secretKey: string;
}

const ACCESS_KEY_ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';
/** The lengths of AWS's keys, which some clients' forms insist on. */
const ACCESS_KEY_LENGTH = 20;
const SECRET_KEY_LENGTH = 40;

/** Letters and digits only, so that a key needs no quoting in a shell, a URL, YAML or an env file. */
export function generateKeyPair(): KeyPair {
  const letters = Array.from({ length: ACCESS_KEY_LENGTH }, () =>
    ACCESS_KEY_ALPHABET.charAt(randomInt(ACCESS_KEY_ALPHABET.length)),
  );
  return { accessKey: letters.join(''), secretKey: randomBytes(SECRET_KEY_LENGTH / 2).toString('hex') };
}
