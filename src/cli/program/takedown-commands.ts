import type { Command } from 'commander';
import { addJsonCommand } from './command-parts.ts';
import { settingsOf } from './flags.ts';

export function addTakedownCommands(program: Command): void {
  addJsonCommand(
    program,
    'purge <cid|bucket/key>',
    'Take content down: delete every object that has it, erase its bytes, and refuse them in future',
  )
    .option('--dry-run', 'Only show what would be deleted')
    .action(async (target, options) =>
      (await import('../commands/purge.ts')).purge(settingsOf(program), target, options),
    );

  addJsonCommand(program, 'blocked', 'List the purged content that is refused').action(async (options) =>
    (await import('../commands/blocked.ts')).listBlocked(settingsOf(program), options),
  );

  addJsonCommand(program, 'unblock <cid>', 'Accept purged content again').action(async (cid, options) =>
    (await import('../commands/blocked.ts')).unblock(settingsOf(program), cid, options),
  );
}
