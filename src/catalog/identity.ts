import type { Database } from './database.ts';

export interface StoreIdentity {
  id: string;
  sealingRecipient: string;
}

export interface RootKey {
  accessKey: string;
  secretKey: string;
}

export interface GarbageState {
  hasGarbage: number;
  requested: number;
  finishedAt: number;
}

/** Facts about the store as a whole. */
export class IdentityTable {
  constructor(private readonly db: Database) {}

  find(): StoreIdentity | undefined {
    return this.db.get('SELECT id, sealing_recipient AS sealingRecipient FROM store');
  }

  create({ id, sealingRecipient }: StoreIdentity): void {
    this.db.run(
      'INSERT INTO store (id, sealing_recipient, gc_finished_at) VALUES (?, ?, ?)',
      id,
      sealingRecipient,
      Date.now(),
    );
  }

  rootKey(): RootKey | undefined {
    return this.db.get(
      'SELECT root_access_key AS accessKey, root_secret_key AS secretKey FROM store WHERE root_access_key IS NOT NULL',
    );
  }

  saveRootKey({ accessKey, secretKey }: RootKey): void {
    this.db.run('UPDATE store SET root_access_key = ?, root_secret_key = ?', accessKey, secretKey);
  }

  peerIds(): string[] {
    return this.db.column('SELECT peer_id FROM nodes');
  }

  replacePeerIds(peerIds: string[]): void {
    this.db.run('DELETE FROM nodes');
    for (const peerId of peerIds) this.db.run('INSERT INTO nodes VALUES (?)', peerId);
  }

  garbage(): GarbageState {
    return this.db.one(
      'SELECT has_garbage AS hasGarbage, gc_requested AS requested, gc_finished_at AS finishedAt FROM store',
    );
  }

  noteGarbage(): void {
    this.db.run('UPDATE store SET has_garbage = 1 WHERE NOT has_garbage');
  }

  requestCollection(): void {
    this.db.run('UPDATE store SET gc_requested = 1');
  }

  startCollection(): void {
    this.db.run('UPDATE store SET has_garbage = 0');
  }

  finishCollection(): void {
    this.db.run('UPDATE store SET gc_requested = 0, gc_finished_at = ?', Date.now());
  }
}
