#!/usr/bin/env -S node --
// Without the `--`, Node reads our --env-file before we do, even after the script's name.
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { StoreError } from '../store/errors.ts';
import { OperatorError } from '../util/errors.ts';
import { addBucketCommands } from './program/bucket-commands.ts';
import { addCidCommands } from './program/cid-commands.ts';
import { addSettingFlags } from './program/flags.ts';
import { addKeyCommands } from './program/key-commands.ts';
import { addServerCommands } from './program/server-commands.ts';
import { addSetupCommands } from './program/setup-commands.ts';
import { addTakedownCommands } from './program/takedown-commands.ts';
import { addUpkeepCommands } from './program/upkeep-commands.ts';

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('pinbridge')
  .description(description)
  .version(version)
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Run "pinbridge --help" for the commands and settings.');
addSettingFlags(program);

// These only declare. A command's own module loads when it runs, so that the server does not carry the others.
addServerCommands(program);
addSetupCommands(program);
addKeyCommands(program);
addBucketCommands(program);
addCidCommands(program);
addTakedownCommands(program);
addUpkeepCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof OperatorError || error instanceof StoreError ? `pinbridge: ${error.message}` : error);
  // A command that failed halfway may have left a listener or a timer that would keep the process alive.
  process.exit(1);
}
