import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { sha256Hex, signaturesMatch } from '../../access/signature/crypto.ts';
import type { ObjectRef } from '../../catalog/model.ts';
import type { KeyPair } from '../../store/key-pair.ts';
import { Refusal } from './http.ts';

const MAX_SESSIONS = 32;
/** A working day. It is not prolonged by use, since an open overview asks for ever. */
const SESSION_MS = 12 * 3_600_000;
/** Slips of the hand that cost no wait. Each further one doubles it. */
const FREE_FAILURES = 4;
const FIRST_WAIT_MS = 1000;
/** Short, because the wait is shared: behind a tunnel or a proxy, everyone has the same address. */
const LONGEST_WAIT_MS = 60_000;

export class Session {
  /** The token's hash, which may be shown. */
  readonly id: string;

  constructor(
    readonly token: string,
    readonly endsAt: number,
  ) {
    this.id = sha256Hex(token);
  }

  /** A picture cannot send a header, so its address carries this. It opens that one object and nothing else. */
  passFor({ bucket, key }: ObjectRef): string {
    return `${this.id}.${createHmac('sha256', this.token)
      .update(JSON.stringify([bucket, key]))
      .digest('hex')}`;
  }
}

/** Who is signed in. A restart signs everyone out. */
export class Sessions {
  private readonly open = new LRUCache<string, Session>({ max: MAX_SESSIONS });
  private failures = 0;
  private nextAttemptAt = 0;

  constructor(
    private readonly rootKey: KeyPair | undefined,
    private readonly now: () => number = Date.now,
  ) {}

  signIn(given: KeyPair): Session {
    if (!this.rootKey) {
      throw new Refusal(
        403,
        'There is no root key to sign in with. Set AUTH_ACCESS_KEY and AUTH_SECRET_KEY, and restart.',
      );
    }
    // Even the right key waits, or the wait would tell nothing from guessing on.
    const wait = Math.ceil((this.nextAttemptAt - this.now()) / 1000);
    if (wait > 0) throw new Refusal(429, `Too many wrong keys. Try again in ${wait} s.`);

    if (!signaturesMatch(digestOf(this.rootKey), digestOf(given))) {
      const excess = this.failures++ - FREE_FAILURES;
      if (excess >= 0) this.nextAttemptAt = this.now() + Math.min(FIRST_WAIT_MS * 2 ** excess, LONGEST_WAIT_MS);
      throw new Refusal(401, 'That is not the root key.');
    }
    this.failures = 0;
    const session = new Session(randomBytes(32).toString('base64url'), this.now() + SESSION_MS);
    this.open.set(session.id, session);
    return session;
  }

  signOut({ id }: Session): void {
    this.open.delete(id);
  }

  require(authorization = ''): Session {
    return this.find(sha256Hex(authorization.replace(/^Bearer /, '')));
  }

  checkPass(pass: string, ref: ObjectRef): void {
    const [id = ''] = pass.split('.');
    if (!signaturesMatch(this.find(id).passFor(ref), pass)) throw new Refusal(403, 'This link is for another object.');
  }

  private find(id: string): Session {
    const session = this.open.get(id);
    if (!session || session.endsAt <= this.now()) throw new Refusal(401, 'Sign in to the console first.');
    return session;
  }
}

function digestOf({ accessKey, secretKey }: KeyPair): string {
  return sha256Hex(JSON.stringify([accessKey, secretKey]));
}
