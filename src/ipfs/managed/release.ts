import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Logger } from '../../config/logger.ts';
import { startChild } from './child.ts';

/** The version that tools/kubo/go.mod pins. */
export const KUBO_VERSION = '0.43.1';
export const KUBO_FILE = process.platform === 'win32' ? 'ipfs.exe' : 'ipfs';
export const RELEASES_URL = 'https://github.com/ipfs/kubo/releases/download';

/** About 50 MB, on a slow home line. */
const DOWNLOAD_TIMEOUT_MS = 30 * 60_000;
const PROGRESS_STEP_BYTES = 10_000_000;

/** Node's names for systems and processors, where Go's differ. */
const GO_NAMES: Record<string, string> = { win32: 'windows', x64: 'amd64' };

export function archiveName(platform: string = process.platform, arch: string = process.arch): string {
  const extension = platform === 'win32' ? 'zip' : 'tar.gz';
  return `kubo_v${KUBO_VERSION}_${GO_NAMES[platform] ?? platform}-${GO_NAMES[arch] ?? arch}.${extension}`;
}

/** Downloads and unpacks the official release in `folder`, and gives the program's path. */
export async function downloadKubo(releasesUrl: string, folder: string, log: Logger): Promise<string> {
  const name = archiveName();
  const url = `${releasesUrl}/v${KUBO_VERSION}/${name}`;
  log.info(`Downloading ${url}`);

  const [published] = (await (await get(`${url}.sha512`)).text()).trim().split(/\s/);
  const actual = await save(await get(url), join(folder, name), log);
  if (actual !== published) throw new Error(`${name} does not match its published SHA-512 checksum`);

  // Windows has a tar too, and it reads zip files.
  const { ok, report } = await startChild('tar', ['-xf', name, `kubo/${KUBO_FILE}`], { cwd: folder }).exited;
  if (!ok) throw new Error(`tar could not unpack ${name}: ${report}`);
  return join(folder, 'kubo', KUBO_FILE);
}

async function get(url: string): Promise<Response> {
  const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) }).catch((error: Error) => {
    // "fetch failed" says nothing; its cause does.
    throw error.cause ?? error;
  });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

/** Gives the SHA-512 of what it saved. */
async function save(response: Response, file: string, log: Logger): Promise<string> {
  const hash = createHash('sha512');
  async function* chunks(): AsyncGenerator<Uint8Array> {
    let received = 0;
    let nextReport = PROGRESS_STEP_BYTES;
    for await (const chunk of response.body ?? []) {
      hash.update(chunk);
      received += chunk.length;
      if (received >= nextReport) {
        log.info(`Downloaded ${Math.floor(received / 1e6)} MB of Kubo`);
        nextReport += PROGRESS_STEP_BYTES;
      }
      yield chunk;
    }
  }
  await pipeline(chunks, createWriteStream(file));
  return hash.digest('hex');
}
