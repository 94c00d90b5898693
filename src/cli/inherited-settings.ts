import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { originOf } from '../catalog/aricanduva.ts';
import { type Environment, type Flags, loadSettings } from '../config/load.ts';
import type { Settings } from '../config/settings.ts';

/** aricanduva's default, and where that is in its image. */
const OLD_DATABASE_PATHS = ['metadata.db', '/app/metadata.db'];
const OLD_RPC_ADDRESS = 'http://localhost:5001/api/v0';

/** The settings, with aricanduva's defaults for where the database and the node are if the store is or was its own. */
export function settingsForStore(flags: Flags, env: Environment, oldPaths = OLD_DATABASE_PATHS): Settings {
  const isPlaced = flags.dataDir || flags.databasePath || env.DATA_DIR || env.DATABASE_PATH;
  const given = loadSettings(flags, env);
  const found = isPlaced || existsSync(given.databasePath) ? undefined : findOldDatabase(oldPaths);
  const databasePath = found ?? given.databasePath;
  const keepsOldNode = given.rpcAddress === undefined && ['aricanduva', 'taken-over'].includes(originOf(databasePath));
  return loadSettings(flags, {
    ...env,
    ...(found && { DATABASE_PATH: found }),
    ...(keepsOldNode && { RPC_ADDRESS: OLD_RPC_ADDRESS }),
  });
}

/** One that we cannot read counts too: its error is better than an empty store beside it. */
function findOldDatabase(paths: string[]): string | undefined {
  return paths.map((path) => resolve(path)).find((path) => originOf(path) !== 'other');
}
