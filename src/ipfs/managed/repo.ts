import { existsSync } from 'node:fs';
import { chmod, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, OperatorError } from '../../util/errors.ts';
import { flush, moveIntoPlace, writeFileDurably } from '../../util/files.ts';
import { startChild } from './child.ts';
import { applyOptions, type KuboConfig, type NodeOptions } from './kubo-config.ts';

const PRIVATE_FOLDER = 0o700;
const PRIVATE_FILE = 0o600;

/** The block of a UnixFS directory with no entries, and where flatfs keeps it. */
const EMPTY_FOLDER = Buffer.from('0a020801', 'hex');
const EMPTY_FOLDER_FILE = 'blocks/X3/CIQFTFEEHEDF6KLBT32BFAGLXEZL4UWFNWM4LFTLMXQBCERZ6CMLX3Y.data';

export function kuboEnvironment(repo: string): NodeJS.ProcessEnv {
  // Kubo has no use for our secrets.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AUTH|RPC_CREDENTIALS)_/.test(name));
  return { ...Object.fromEntries(inherited), IPFS_PATH: repo, IPFS_TELEMETRY: 'off' };
}

/** Creates the repo unless it exists, and closes it to other users either way. */
export async function ensureRepo(kubo: string, repo: string): Promise<void> {
  if (!existsSync(join(repo, 'config'))) await createRepo(kubo, repo);
  await chmod(repo, PRIVATE_FOLDER);
}

export async function configureRepo(repo: string, options: NodeOptions): Promise<void> {
  const file = join(repo, 'config');
  await writeFile(`${file}.new`, await configured(file, options), { mode: PRIVATE_FILE });
  await moveIntoPlace(`${file}.new`, file);
}

/** Gives a stopped node an empty MFS, and says whether that worked. The empty folder's own block may be damaged too. */
export async function resetMfs(kubo: string, repo: string): Promise<boolean> {
  // No command can put that block, since each needs a sound MFS root first.
  const file = join(repo, EMPTY_FOLDER_FILE);
  if (existsSync(file)) await writeFileDurably(file, EMPTY_FOLDER);
  return (await startChild(kubo, ['files', 'chroot', '--confirm'], { env: kuboEnvironment(repo) }).exited).ok;
}

async function configured(file: string, options: NodeOptions): Promise<string> {
  try {
    const config: KuboConfig = JSON.parse(await readFile(file, 'utf8'));
    applyOptions(config, options);
    return JSON.stringify(config, null, 2);
  } catch (error) {
    // The parser's message quotes the file, which holds the node's private key.
    const cause = error instanceof SyntaxError ? 'it is not valid JSON' : messageOf(error);
    throw new OperatorError(`Cannot read the node's config ${file}: ${cause}. Repair it or restore it from a backup.`);
  }
}

/** Builds the repo beside its place and moves it in whole, so that a crash never leaves half of one. */
async function createRepo(kubo: string, repo: string): Promise<void> {
  if (existsSync(repo) && (await readdir(repo)).length > 0) {
    throw new OperatorError(
      `${repo} has files but no "config", so it is a damaged Kubo repo or something else. ` +
        'Restore that file from a backup, or move the folder away to start with an empty node.',
    );
  }

  const staging = `${repo}.new`;
  await rm(staging, { recursive: true, force: true });
  await mkdir(staging, { recursive: true, mode: PRIVATE_FOLDER });
  const { ok, report } = await startChild(kubo, ['init', '--profile', 'unixfs-v1-2025'], {
    env: kuboEnvironment(staging),
  }).exited;
  if (!ok) throw new OperatorError(`Kubo could not create its repo in ${staging}: ${report}`);

  for (const entry of await readdir(staging, { recursive: true })) await flush(join(staging, entry));
  // A rename cannot replace a mount point or a link to a folder.
  await moveIntoPlace(staging, repo).catch((error) => {
    throw new OperatorError(
      `Cannot move the node's new repo to ${repo}: ${messageOf(error)}. ` +
        `To keep it on another disk, move the contents of ${staging} there and start again.`,
    );
  });
}
