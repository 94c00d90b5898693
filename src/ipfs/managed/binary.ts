import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Logger } from '../../config/logger.ts';
import { codeOf, messageOf, OperatorError } from '../../util/errors.ts';
import { moveIntoPlace } from '../../util/files.ts';
import { startChild } from './child.ts';
import { downloadKubo, KUBO_FILE, KUBO_VERSION, RELEASES_URL } from './release.ts';

/** 0.40 is the first Kubo with the unixfs-v1-2025 profile. */
const OLDEST_MINOR_VERSION = 40;
/** A small machine may have to read the whole program from an SD card first. */
const VERSION_TIMEOUT_MS = 60_000;
const BUILD_PROGRESS_MS = 15_000;

const GO_MODULE = fileURLToPath(new URL('../../../tools/kubo', import.meta.url));

export interface KuboSearch {
  /** KUBO_BINARY. */
  configured?: string | undefined;
  env?: NodeJS.ProcessEnv;
  releasesUrl?: string;
}

/** Gives a Kubo that runs here: KUBO_BINARY, else from PATH, else from our cache, which a build or download fills. */
export async function findKubo(search: KuboSearch, log: Logger): Promise<string> {
  const { configured, env = process.env, releasesUrl = RELEASES_URL } = search;

  async function use(program: string, source: string): Promise<string> {
    log.info(`Using Kubo ${await checkedVersion(program, env)} from ${source} (${program})`);
    return program;
  }

  if (configured !== undefined) {
    return use(configured, 'KUBO_BINARY').catch((error) => {
      throw new OperatorError(
        `KUBO_BINARY cannot be "${configured}": expected Kubo's ipfs program, 0.${OLDEST_MINOR_VERSION} or later ` +
          `(${messageOf(error)}). Unset it to have one built or downloaded.`,
      );
    });
  }

  const folder = join(cacheFolder(env), `kubo-${KUBO_VERSION}`);
  const cached = join(folder, KUBO_FILE);

  async function install(obtain: (staging: string) => Promise<string>): Promise<string> {
    await mkdir(folder, { recursive: true });
    const staging = await mkdtemp(join(folder, 'staging-'));
    try {
      await moveIntoPlace(await obtain(staging), cached);
      return cached;
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  }

  const sources: Record<string, () => Promise<string>> = {
    PATH: async () => KUBO_FILE,
    'the cache': async () => cached,
    'a build with Go': () => install((staging) => buildKubo(staging, env, log)),
    'the official release': () => install((staging) => downloadKubo(releasesUrl, staging, log)),
  };

  const failures: string[] = [];
  for (const [source, locate] of Object.entries(sources)) {
    try {
      return await use(await locate(), source);
    } catch (error) {
      const absent = codeOf(error) === 'ENOENT';
      failures.push(`${source}: ${absent ? 'not found' : messageOf(error)}`);
      if (!absent) log.warn(`Cannot use Kubo from ${source}: ${messageOf(error)}`);
    }
  }
  throw new OperatorError(
    `Cannot get Kubo. Install it and set KUBO_BINARY, or set RPC_ADDRESS to a running node.\n- ${failures.join('\n- ')}`,
  );
}

function cacheFolder(env: NodeJS.ProcessEnv): string {
  const usual = process.platform === 'darwin' ? 'Library/Caches' : '.cache';
  return join(env.XDG_CACHE_HOME || env.LOCALAPPDATA || join(homedir(), usual), 'pinbridge');
}

async function checkedVersion(program: string, env: NodeJS.ProcessEnv): Promise<string> {
  const { stdout } = await promisify(execFile)(program, ['version'], {
    // Even for this, Kubo looks for a repo's plugins, and fails where a service has no HOME. That folder has none.
    env: { ...env, IPFS_PATH: GO_MODULE },
    timeout: VERSION_TIMEOUT_MS,
  });
  const [, version, major, minor] = /^ipfs version ((\d+)\.(\d+)\S*)/.exec(stdout) ?? [];
  if (version === undefined) throw new Error('it is not Kubo');
  if (Number(major) === 0 && Number(minor) < OLDEST_MINOR_VERSION) throw new Error(`version ${version} is too old`);
  return version;
}

async function buildKubo(folder: string, env: NodeJS.ProcessEnv, log: Logger): Promise<string> {
  await promisify(execFile)('go', ['version'], { env, timeout: VERSION_TIMEOUT_MS });
  log.info(`Building Kubo ${KUBO_VERSION} with Go. This happens once and takes a few minutes`);

  const program = join(folder, KUBO_FILE);
  let step = 'starting';
  const progress = setInterval(() => log.info(`Still building Kubo: ${step}`), BUILD_PROGRESS_MS);
  const { ok, report } = await startChild(
    'go',
    ['build', '-v', '-trimpath', '-buildvcs=false', '-o', program, 'github.com/ipfs/kubo/cmd/ipfs'],
    {
      cwd: GO_MODULE,
      env: { ...env, CGO_ENABLED: '0' },
      onLine(line) {
        step = line;
      },
    },
  ).exited;
  clearInterval(progress);
  if (!ok) throw new Error(`go build failed with ${report}`);
  return program;
}
