import { isIPv6 } from 'node:net';
import type { Settings } from '../config/settings.ts';
import type { KeyPair } from '../store/key-pair.ts';
import type { Store } from '../store/store.ts';

/** Where a command on the server's own machine finds it. */
export function localUrl({ bind, port }: Settings): string {
  const host = bind === '::' || bind === '0.0.0.0' ? '127.0.0.1' : bind;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** The one that is given, else the one that the first start made. */
export function rootKeyOf(
  { authAccessKey: accessKey, authSecretKey: secretKey }: Settings,
  store: Store,
): KeyPair | undefined {
  return accessKey !== undefined && secretKey !== undefined
    ? { accessKey, secretKey }
    : store.catalog.identity.rootKey();
}
