import { type Command, Option } from 'commander';
import { baseUrl, duration, integer, oneOf } from '../../config/kinds.ts';
import { addJsonCommand, parserOf, switchOption } from './command-parts.ts';
import { environmentOf, settingsOf } from './flags.ts';

const HOUR_MS = 3_600_000;
/** The limit of Signature V4. */
const LONGEST_URL_LIFE_MS = 7 * 24 * HOUR_MS;

const parseOrigin = parserOf({
  expected: 'an http or https URL with no path, such as https://s3.example.org',
  parse(text) {
    const url = baseUrl.parse(text);
    return url && new URL(url).pathname === '/' ? new URL(url).origin : undefined;
  },
});

const parseLifetime = parserOf({
  expected: 'a duration from 1s to 7d',
  parse(text) {
    const ms = duration.parse(text) ?? 0;
    return ms >= 1000 && ms <= LONGEST_URL_LIFE_MS ? ms : undefined;
  },
});

/** The commands for moving in, and for seeing that all is well. */
export function addSetupCommands(program: Command): void {
  addJsonCommand(program, 'connect', "Make an application's bucket and key, and print its settings")
    .argument('<app>', 'gotosocial, mastodon, misskey, akkoma, pixelfed, peertube, lemmy, bluesky-pds, rclone or aws')
    .option('--url <url>', 'Where the application and its visitors reach pinbridge (default: http://localhost:PORT)')
    .option('--bucket <name>', "The bucket, if not the application's usual one")
    .addOption(switchOption('--publish', 'Whether a new bucket goes to IPFS in the plain; false seals everything'))
    .action(async (app, options) =>
      (await import('../commands/connect.ts')).connect(settingsOf(program), app, options),
    );

  addJsonCommand(program, 'import <source> <bucket>', 'Copy media in from a folder, or from https://HOST/BUCKET')
    .option('--dry-run', 'Only say what would be copied, and how much of it published')
    .option(
      '--default-acl <private|none>',
      'For what the source marks neither public nor private; none lets it follow the bucket',
      parserOf(oneOf('private', 'none')),
      'private',
    )
    .option('--overwrite', 'Also replace objects that no import wrote')
    .option('--parallel <number>', 'How many to copy at once', parserOf(integer(1, 64)), 8)
    .action(async (source, bucket, options) => {
      const { importMedia } = await import('../commands/import/import.ts');
      await importMedia(settingsOf(program), environmentOf(program), [source, bucket], options);
    });

  addJsonCommand(program, 'doctor', 'Try what usually goes wrong, and say how to fix it')
    .option('--url <url>', "The server's address as applications reach it, so through any proxy", parseOrigin)
    .option('--site <url>', 'A page of the social server, whose CSP must allow the redirects', parserOf(baseUrl))
    .action(async (options) => (await import('../commands/doctor/doctor.ts')).doctor(settingsOf(program), options));

  addJsonCommand(program, 'status', 'Show the server, the node, what is stored and what is waiting').action(
    async (options) => (await import('../commands/status.ts')).status(settingsOf(program), options),
  );

  addJsonCommand(program, 'presign <bucket/key>', 'Print a URL with which anyone can read one object for a while')
    .option('--url <url>', "The server's address, as the holder of the URL reaches it", parseOrigin)
    .addOption(new Option('--expires <duration>', 'How long it works').argParser(parseLifetime).default(HOUR_MS, '1h'))
    .option('--key <name>', 'Sign with this application key, and not with the root key')
    .option('--put', 'Allow an upload instead')
    .action(async (name, options) =>
      (await import('../commands/presign.ts')).presign(settingsOf(program), name, options),
    );
}
