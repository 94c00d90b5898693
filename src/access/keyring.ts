import type { KeyPair } from '../store/key-pair.ts';
import type { Keys } from '../store/keys.ts';
import { ANONYMOUS_CALLER, type Caller, keyCaller, ROOT_CALLER } from './caller.ts';
import type { SecretLookup } from './signature/authentication.ts';

/** Ties a signature to a caller. */
export class Keyring {
  constructor(
    private readonly root: KeyPair,
    private readonly keys: Keys,
  ) {}

  /**
   * `verify` checks a signature against the secret that it asks for, and throws if it does not fit. The caller is the
   * holder of that very secret, or anonymous if none was asked for.
   */
  identify<Proof>(verify: (secretOf: SecretLookup) => Proof): { authentication: Proof; caller: Caller } {
    let caller = ANONYMOUS_CALLER;
    const authentication = verify((accessKey) => {
      if (accessKey === this.root.accessKey) {
        caller = ROOT_CALLER;
        return this.root.secretKey;
      }
      const key = this.keys.findByAccessKey(accessKey);
      caller = key ? keyCaller(key, this.keys) : ANONYMOUS_CALLER;
      return key?.secretKey;
    });
    return { authentication, caller };
  }
}
