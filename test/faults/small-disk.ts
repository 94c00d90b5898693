import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../src/util/errors.ts';
import { ServerProcess } from '../support/process.ts';
import { tempDir } from '../support/temp.ts';

export type SmallDisk = Awaited<ReturnType<typeof mountSmallDisk>>;

/** A tmpfs in a mount namespace of its own. The machine never sees it, and it ends with its processes. */
export async function mountSmallDisk(size: number) {
  const folder = tempDir('disk');
  const holder = new ServerProcess();
  const script = `mount -t tmpfs -o size=${size} small "$0" && echo mounted && exec sleep infinity`;
  const args = ['--map-root-user', '--mount', 'sh', '-c', script, folder];
  await holder.start('unshare', args, { PATH: process.env.PATH }, (output) => output.includes('mounted'));
  const seenFromOutside = join(`/proc/${holder.pid}/root`, folder);
  const filler = join(seenFromOutside, 'filler');

  return {
    /** Is the disk only for programs that are started through `enter`. */
    folder,
    seenFromOutside,
    enter: ['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials'],
    fill() {
      try {
        writeFileSync(filler, Buffer.alloc(size), { flag: 'a' });
      } catch (error) {
        if (codeOf(error) !== 'ENOSPC') throw error;
      }
    },
    makeRoom: () => rmSync(filler),
    unmount: () => holder.end('SIGKILL'),
  };
}
