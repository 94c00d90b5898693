import { type Command, Option } from 'commander';
import { parseSize } from '../../config/units.ts';
import { addCommandGroup, addJsonCommand, collect, parserOf, switchOption } from './command-parts.ts';
import { settingsOf } from './flags.ts';

const quota = {
  expected: 'a size such as 50GiB, or none',
  parse: (text: string): number | 'none' | undefined => (text === 'none' ? text : parseSize(text)),
};

/** The flags of `bucket create` and `bucket set`. bucket.ts gives them their effect. */
function settingOptions(): Option[] {
  return [
    switchOption('--anonymous-read', 'Let anyone read objects that are not private (at first: false)'),
    switchOption('--publish', 'Put objects on IPFS in the plain; false seals them all (at first: true)'),
    switchOption('--mirror', "Show published objects in the node's files (at first: true)"),
    switchOption('--redirect', 'Send public browsers to the gateway; false always sends bytes (at first: true)'),
    switchOption('--sandbox', 'Keep stored HTML and SVG from running script in browsers (at first: true)'),
    new Option('--seal-prefix <prefix>', 'Seal objects whose key begins with this; may be repeated').argParser(collect),
    new Option('--unseal-prefix <prefix>', 'Take a sealed prefix off the list; may be repeated').argParser(collect),
    new Option('--host <name>', 'Serve the bucket at this public host name; may be repeated').argParser(collect),
    new Option('--remove-host <name>', 'Stop serving it at this one; may be repeated').argParser(collect),
    new Option('--quota <size>', 'The most that the bucket may hold, or none').argParser(parserOf(quota)),
    new Option('--policy <file>', 'A bucket policy in JSON, or none'),
  ];
}

export function addBucketCommands(program: Command): void {
  const bucket = addCommandGroup(program, 'bucket', 'Manage buckets');
  const load = (): Promise<typeof import('../commands/bucket.ts')> => import('../commands/bucket.ts');

  addJsonCommand(bucket, 'list', 'List the buckets').action(async (options) =>
    (await load()).list(settingsOf(program), options),
  );

  addJsonCommand(bucket, 'cid <name>', "Print one CID for a bucket's published objects, as a folder").action(
    async (name, options) => (await import('../commands/bucket-cid.ts')).bucketCid(settingsOf(program), name, options),
  );

  const commands = [
    ['create', 'Create a bucket', settingOptions()],
    ['show', 'Say who can read a bucket, and how much of it is published or sealed', []],
    ['set', "Change a bucket's settings", settingOptions()],
    ['delete', 'Delete an empty bucket', []],
  ] as const;
  for (const [verb, description, options] of commands) {
    const command = addJsonCommand(bucket, `${verb} <name>`, description);
    for (const option of options) command.addOption(option);
    command.action(async (name, given) => (await load()).COMMANDS[verb](settingsOf(program), name, given));
  }
}
