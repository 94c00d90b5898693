import type { Command } from 'commander';
import { addJsonCommand } from './command-parts.ts';
import { settingsOf } from './flags.ts';

/** The commands that take content in and out by CID. */
export function addCidCommands(program: Command): void {
  addJsonCommand(program, 'ls [bucket/prefix]', 'List keys with their CIDs and pin state').action(
    async (place, options) => (await import('../commands/ls.ts')).ls(settingsOf(program), place, options),
  );

  addJsonCommand(program, 'stat <bucket/key>', 'Show one object, its CID and its pin').action(async (name, options) =>
    (await import('../commands/stat.ts')).stat(settingsOf(program), name, options),
  );

  addJsonCommand(program, 'which <cid>', 'List the keys that hold a CID').action(async (cid, options) =>
    (await import('../commands/which.ts')).which(settingsOf(program), cid, options),
  );

  addJsonCommand(
    program,
    'add <bucket/key> <source>',
    'Register a file or folder under keys, with its CIDs kept, from a CAR file or an /ipfs/ path',
  )
    .option('--timeout <duration>', 'Give up, and add nothing, after this long', '10m')
    .action(async (target, from, options) =>
      (await import('../commands/add.ts')).add(settingsOf(program), target, from, options),
    );

  program
    .command('export <bucket> [file]')
    .description("Write a bucket's published objects as a CAR, to a file or stdout")
    .action(async (name, file) =>
      (await import('../commands/export.ts')).exportBucket(settingsOf(program), name, file),
    );
}
