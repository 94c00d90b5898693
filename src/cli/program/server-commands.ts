import type { Command } from 'commander';
import { suggestion } from '../../util/suggest.ts';
import { settingsOf } from './flags.ts';

export function addServerCommands(program: Command): void {
  program
    .command('run', { isDefault: true })
    .description('Serve the S3 API (the default)')
    // As the default, it is handed any word that names no command.
    .allowExcessArguments()
    .hook('preAction', ({ args: [word] }) => {
      const names = program.commands.map((command) => command.name());
      if (word !== undefined) program.error(`error: unknown command '${word}'.${suggestion(word, names)}`);
    })
    .action(async () => (await import('../commands/run.ts')).run(settingsOf(program)));

  program
    .command('config')
    .description('Print the settings in effect, with secrets hidden')
    .action(async () => (await import('../commands/config.ts')).config(settingsOf(program)));

  program
    .command('credentials')
    .description('Print a fresh AUTH_ACCESS_KEY and AUTH_SECRET_KEY')
    .action(async () => (await import('../commands/credentials.ts')).credentials());
}
