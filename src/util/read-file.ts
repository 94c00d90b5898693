import { closeSync, fstatSync, open, read } from 'node:fs';
import { noteBuffers } from './buffers.ts';

// Each trip to Node's threads for files costs as much as reading 100 KiB, and `fs/promises` would make four. Only
// opening and reading can wait for a disk, so the rest is done on the spot.

/** Fills `target` from `position` on, and resolves to how many bytes there were. */
export function readInto(path: string, position: number, target: Buffer): Promise<number> {
  return readWith(path, position, () => target).then(({ length }) => length);
}

/** The first `limit` bytes at most. */
export function readWhole(path: string, limit: number): Promise<Buffer> {
  return readWith(path, 0, (fd) => Buffer.allocUnsafeSlow(Math.min(fstatSync(fd).size, limit)));
}

async function readWith(path: string, position: number, targetFor: (fd: number) => Buffer): Promise<Buffer> {
  const fd = await new Promise<number>((resolve, reject) => {
    open(path, 'r', (error, fd) => (error ? reject(error) : resolve(fd)));
  });
  try {
    const target = targetFor(fd);
    noteBuffers(target.length);
    return await new Promise((resolve, reject) => {
      read(fd, target, 0, target.length, position, (error, length) =>
        error ? reject(error) : resolve(length === target.length ? target : target.subarray(0, length)),
      );
    });
  } finally {
    closeSync(fd);
  }
}
