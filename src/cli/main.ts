#!/usr/bin/env -S node --
// Without the `--`, Node reads our --env-file before we do, even after the script's name.
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import type { Environment } from '../config/load.ts';
import type { Settings } from '../config/settings.ts';
import { StoreError } from '../store/errors.ts';
import { OperatorError } from '../util/errors.ts';
import { suggestion } from '../util/suggest.ts';
import { addBucketCommands, switchOption } from './bucket-commands.ts';
import { addCidCommands } from './cid-commands.ts';
import { addSettingFlags, environmentOf, settingsOf } from './flags.ts';
import { addKeyCommands } from './key-commands.ts';
import { addSetupCommands } from './setup-commands.ts';

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('pinbridge')
  .description(description)
  .version(version)
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Run "pinbridge --help" for the commands and settings.');
addSettingFlags(program);

/** Refuses a bad setting before any of the command's code is loaded. */
function withSettings(action: (settings: Settings) => Promise<void>): () => Promise<void> {
  return () => action(settingsOf(program));
}

/** For a command with variables of its own, which may be in an env file. */
function withEnv<Options>(options: Options): Options & { env: Environment } {
  return { ...options, env: environmentOf(program) };
}

// Each command's module loads only when it runs, so that the server does not carry the others in its memory.
program
  .command('run', { isDefault: true })
  .description('Serve the S3 API (the default)')
  // As the default, it is handed any word that names no command.
  .allowExcessArguments()
  .hook('preAction', ({ args: [word] }) => {
    const names = program.commands.map((command) => command.name());
    if (word !== undefined) program.error(`error: unknown command '${word}'.${suggestion(word, names)}`);
  })
  .action(withSettings(async (settings) => (await import('./run.ts')).run(settings)));
program
  .command('config')
  .description('Print the settings in effect, with secrets hidden')
  .action(withSettings(async (settings) => (await import('./config.ts')).config(settings)));
program
  .command('credentials')
  .description('Print a fresh AUTH_ACCESS_KEY and AUTH_SECRET_KEY')
  .action(async () => (await import('./credentials.ts')).credentials());
program
  .command('gc')
  .description("Collect the node's garbage now")
  .action(withSettings(async (settings) => (await import('./gc.ts')).gc(settings)));
program
  .command('fsck')
  .description('Compare the catalog with the spool, the pins and the mirror. Exits with 2 on damage')
  .option('--deep', 'Also read every byte from the node')
  .option('--repair', "Mend from the spool or the node's peers, and rebuild pins and mirror, on a new node too")
  .option('--from <backup>', 'With --repair: also mend from this backup folder')
  .option('--remove-unknown-pins', "With --repair: remove pins in this store's name that the catalog does not know")
  .option('--json', 'Print JSON')
  .action(async (options) => (await import('./fsck.ts')).fsck(settingsOf(program), options));
program
  .command('backup <folder>')
  .description('Add a snapshot of the store to a backup folder, copying only new content')
  .option('--keep <duration>', 'Remove older snapshots, and the content that only they need (default: keep all)')
  .option('--passphrase-file <path>', 'Encrypt catalog and keys with the first line of this file (BACKUP_PASSPHRASE)')
  .option('--notify <url>', 'POST a message there on failure (BACKUP_NOTIFY_URL)')
  .option('--verify', 'Read a snapshot through instead of making one')
  .option('--snapshot <name>', 'With --verify: which one (default: the newest)')
  .option('--json', 'Print JSON')
  .action(async (folder, options) =>
    (await import('./backup.ts')).backup(() => settingsOf(program), folder, withEnv(options)),
  );
program
  .command('restore <folder>')
  .description('Rebuild a store from a backup folder, in an empty data folder')
  .option('--snapshot <name>', 'Which snapshot (default: the newest)')
  .option('--passphrase-file <path>', 'The passphrase is the first line of this file (BACKUP_PASSPHRASE)')
  .option('--json', 'Print JSON')
  .action(async (folder, options) =>
    (await import('./restore.ts')).restore(settingsOf(program), folder, withEnv(options)),
  );
program
  .command('connect')
  .description("Make an application's bucket and key, and print its settings")
  .argument('<app>', 'gotosocial, mastodon, misskey, akkoma, pixelfed, peertube, lemmy, bluesky-pds, rclone or aws')
  .option('--url <url>', 'Where the application and its visitors reach pinbridge (default: http://localhost:PORT)')
  .option('--bucket <name>', "The bucket, if not the application's usual one")
  .addOption(switchOption('--publish', 'Whether a new bucket goes to IPFS in the plain; false seals everything'))
  .option('--json', 'Print JSON')
  .action(async (app, options) => (await import('./connect.ts')).connect(settingsOf(program), app, options));
addSetupCommands(program);
addKeyCommands(program);
addBucketCommands(program);
addCidCommands(program);
program
  .command('purge <cid|bucket/key>')
  .description('Take content down: delete every object that has it, erase its bytes, and refuse them in future')
  .option('--dry-run', 'Only show what would be deleted')
  .option('--json', 'Print JSON')
  .action(async (target, options) => (await import('./purge.ts')).purge(settingsOf(program), target, options));
program
  .command('blocked')
  .description('List the purged content that is refused')
  .option('--json', 'Print JSON')
  .action(async (options) => (await import('./blocked.ts')).listBlocked(settingsOf(program), options));
program
  .command('unblock <cid>')
  .description('Accept purged content again')
  .option('--json', 'Print JSON')
  .action(async (cid, options) => (await import('./blocked.ts')).unblock(settingsOf(program), cid, options));

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof OperatorError || error instanceof StoreError ? `pinbridge: ${error.message}` : error);
  // A command that failed halfway may have left a listener or a timer that would keep the process alive.
  process.exit(1);
}
