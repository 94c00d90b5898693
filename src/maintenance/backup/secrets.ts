import { createReadStream } from 'node:fs';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Snapshot } from '../../catalog/snapshot.ts';
import { SealingKey } from '../../content/sealing/key.ts';
import { seal } from '../../content/sealing/seal.ts';
import { unseal } from '../../content/sealing/unseal.ts';
import { messageOf, OperatorError } from '../../util/errors.ts';
import type { BackupFolder, Manifest } from './folder.ts';

const KEY_FILE = 'sealing.key';
const CATALOG_FILE = 'catalog.db';
const PRIVATE = { mode: 0o600 };

/** 128 MiB of memory. The default of age takes twice that, which a small machine that is serving may not have. */
const SCRYPT_WORK_FACTOR = 17;

/**
 * Puts the sealing key and the catalog, which holds the access keys, into a snapshot. A passphrase encrypts the key, and
 * the key the catalog, so that the slow derivation is done once.
 */
export async function saveSecrets(
  draft: string,
  key: SealingKey,
  catalogPath: string,
  passphrase: string | undefined,
): Promise<Pick<Manifest, 'encrypted' | 'catalogSize'>> {
  const catalog = createReadStream(catalogPath);
  if (passphrase === undefined) {
    await writeFile(join(draft, CATALOG_FILE), catalog, PRIVATE);
    await writeFile(join(draft, KEY_FILE), key.toFileText(), PRIVATE);
  } else {
    await writeFile(join(draft, `${CATALOG_FILE}.age`), seal(key, catalog), PRIVATE);
    const encrypter = new (await import('age-encryption')).Encrypter();
    encrypter.setPassphrase(passphrase);
    encrypter.setScryptWorkFactor(SCRYPT_WORK_FACTOR);
    await writeFile(join(draft, `${KEY_FILE}.age`), await encrypter.encrypt(key.toFileText()), PRIVATE);
  }
  return { encrypted: passphrase !== undefined, catalogSize: (await stat(catalogPath)).size };
}

export async function loadKey(folder: BackupFolder, name: string, passphrase: string | undefined): Promise<SealingKey> {
  if (!(await folder.manifest(name)).encrypted) {
    return SealingKey.parse(await readFile(await folder.checkedFile(name, KEY_FILE), 'utf8'));
  }
  if (passphrase === undefined) {
    throw new OperatorError('This backup is encrypted. Set BACKUP_PASSPHRASE, or give --passphrase-file.');
  }
  const encrypted = await readFile(await folder.checkedFile(name, `${KEY_FILE}.age`));
  const decrypter = new (await import('age-encryption')).Decrypter();
  decrypter.addPassphrase(passphrase);
  const text = await decrypter.decrypt(encrypted, 'text').catch((error) => {
    throw new OperatorError(`The passphrase does not open this backup (${messageOf(error)}).`);
  });
  return SealingKey.parse(text);
}

/** Writes a snapshot's catalog to `target` in the plain. */
export async function loadCatalog(folder: BackupFolder, name: string, key: SealingKey, target: string): Promise<void> {
  const { encrypted, catalogSize: size } = await folder.manifest(name);
  const path = await folder.checkedFile(name, encrypted ? `${CATALOG_FILE}.age` : CATALOG_FILE);
  const bytes = encrypted
    ? unseal(key, size, { start: 0, end: size }, ({ start, end }) => createReadStream(path, { start, end: end - 1 }))
    : createReadStream(path);
  await writeFile(target, bytes, PRIVATE);
}

/** Opens a working copy of a catalog, once SQLite has found it sound. */
export async function withSnapshot<Result>(
  path: string,
  work: (snapshot: Snapshot) => Promise<Result>,
): Promise<Result> {
  const snapshot = new Snapshot(path);
  try {
    const [fault] = snapshot.upkeep.faults();
    if (fault) throw new OperatorError(`The catalog is damaged: ${fault}. Restore it from an earlier snapshot.`);
    return await work(snapshot);
  } finally {
    snapshot.close();
  }
}
