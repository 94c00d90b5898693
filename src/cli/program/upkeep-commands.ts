import type { Command } from 'commander';
import { addJsonCommand } from './command-parts.ts';
import { environmentOf, settingsOf } from './flags.ts';

export function addUpkeepCommands(program: Command): void {
  program
    .command('gc')
    .description("Collect the node's garbage now")
    .action(async () => (await import('../commands/gc.ts')).gc(settingsOf(program)));

  addJsonCommand(program, 'fsck', 'Compare the catalog with the spool, the pins and the mirror. Exits with 2 on damage')
    .option('--deep', 'Also read every byte from the node')
    .option('--repair', "Mend from the spool or the node's peers, and rebuild pins and mirror, on a new node too")
    .option('--from <backup>', 'With --repair: also mend from this backup folder')
    .option('--remove-unknown-pins', "With --repair: remove pins in this store's name that the catalog does not know")
    .action(async (options) => (await import('../commands/fsck.ts')).fsck(settingsOf(program), options));

  addJsonCommand(program, 'backup <folder>', 'Add a snapshot of the store to a backup folder, copying only new content')
    .option('--keep <duration>', 'Remove older snapshots, and the content that only they need (default: keep all)')
    .option('--passphrase-file <path>', 'Encrypt catalog and keys with the first line of this file (BACKUP_PASSPHRASE)')
    .option('--notify <url>', 'POST a message there on failure (BACKUP_NOTIFY_URL)')
    .option('--verify', 'Read a snapshot through instead of making one')
    .option('--snapshot <name>', 'With --verify: which one (default: the newest)')
    .action(async (folder, options) =>
      (await import('../commands/backup.ts')).backup(() => settingsOf(program), folder, {
        ...options,
        env: environmentOf(program),
      }),
    );

  addJsonCommand(program, 'restore <folder>', 'Rebuild a store from a backup folder, in an empty data folder')
    .option('--snapshot <name>', 'Which snapshot (default: the newest)')
    .option('--passphrase-file <path>', 'The passphrase is the first line of this file (BACKUP_PASSPHRASE)')
    .action(async (folder, options) =>
      (await import('../commands/restore.ts')).restore(settingsOf(program), folder, {
        ...options,
        env: environmentOf(program),
      }),
    );
}
