#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { OperatorError } from '../util/errors.ts';
import { addSettingFlags, settingsOf } from './flags.ts';

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('pinbridge')
  .description(description)
  .version(version)
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Run "pinbridge --help" for the commands and settings.');
addSettingFlags(program);

// Each command's module loads only when it runs, so that the server does not carry the others in its memory.
program
  .command('run', { isDefault: true })
  .description('Serve the S3 API (the default)')
  .action(async () => (await import('./run.ts')).run(settingsOf(program)));
program
  .command('config')
  .description('Print the settings in effect, with secrets hidden')
  .action(async () => (await import('./config.ts')).config(settingsOf(program)));
program
  .command('credentials')
  .description('Print a fresh AUTH_ACCESS_KEY and AUTH_SECRET_KEY')
  .action(async () => (await import('./credentials.ts')).credentials());

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof OperatorError ? `pinbridge: ${error.message}` : error);
  // A command that failed halfway may have left a listener or a timer that would keep the process alive.
  process.exit(1);
}
