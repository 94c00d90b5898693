import { type Command, Option } from 'commander';
import { oneOf } from '../../config/kinds.ts';
import { addCommandGroup, addJsonCommand, collect, parserOf } from './command-parts.ts';
import { settingsOf } from './flags.ts';

export function addKeyCommands(program: Command): void {
  const key = addCommandGroup(program, 'key', 'Manage the keys of applications');
  const load = (): Promise<typeof import('../commands/key.ts')> => import('../commands/key.ts');

  addJsonCommand(key, 'list', 'List the keys and what each may do').action(async (options) =>
    (await load()).list(settingsOf(program), options),
  );

  const commands = [
    ['create', 'Make a key, and print its secret this once', [...bucketOptions(), permission(), ...pairOptions()]],
    ['grant', 'Give a key a permission in buckets, or leave to create them', [...bucketOptions(), permission()]],
    ['revoke', 'Take buckets from a key, or its leave to create them', bucketOptions()],
    ['rotate', "Replace a key's access key and secret, and keep its permissions", pairOptions()],
    ['delete', 'Delete a key, and keep its buckets and objects', []],
  ] as const;
  for (const [verb, description, options] of commands) {
    const command = addJsonCommand(key, `${verb} <name>`, description);
    for (const option of options) command.addOption(option);
    command.action(async (name, given) => (await load()).CHANGES[verb](settingsOf(program), name, given));
  }
}

function bucketOptions(): Option[] {
  return [
    new Option('--bucket <name>', 'A bucket; may be repeated').argParser(collect),
    new Option('--create-buckets', 'Creating buckets, which the key then owns'),
  ];
}

function permission(): Option {
  return new Option('--permission <level>', 'What it may do in those buckets; each level includes the one before')
    .argParser(parserOf(oneOf('read', 'write', 'owner')))
    .default('write');
}

function pairOptions(): Option[] {
  return [
    new Option('--access-key <text>', 'An existing access key, instead of a new one'),
    new Option('--secret-key <text>', 'Its secret'),
  ];
}
