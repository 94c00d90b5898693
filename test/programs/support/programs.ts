import { fileURLToPath } from 'node:url';
import { ROOT_KEY } from '../../support/bridge.ts';
import { runProgram } from '../../support/process.ts';
import { tempDir } from '../../support/temp.ts';

/** Debian's programs, and not others of the same name that the developer has installed. */
export const DEBIAN_PATH = '/usr/sbin:/usr/bin:/sbin:/bin';

export const inRepository = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/**
 * Runs a program and gives what it printed, or throws. It has the root key and an empty home, so it finds none of the
 * developer's settings and has no reason to ask any other host for credentials.
 */
export async function run(program: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const home = tempDir('home');
  const { code, stdout, stderr } = await runProgram(program, args, {
    cwd: home,
    env: {
      PATH: DEBIAN_PATH,
      HOME: home,
      LANG: 'C.UTF-8',
      AWS_ACCESS_KEY_ID: ROOT_KEY.accessKeyId,
      AWS_SECRET_ACCESS_KEY: ROOT_KEY.secretAccessKey,
      AWS_REGION: 'us-east-1',
      AWS_DEFAULT_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_MAX_ATTEMPTS: '1',
      ...env,
    },
  }).catch((cause) => {
    throw new Error(`Cannot run ${program}. Run test/programs/install.sh, then "make test-programs".`, { cause });
  });
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Runs clients/round_trip.py, which fails at the first wrong answer. */
export function boto3RoundTrip(endpoint: string, bucket: string, env?: NodeJS.ProcessEnv) {
  const script = inRepository('test/programs/clients/round_trip.py');
  return run(inRepository('.cache/boto3/bin/python'), [script, endpoint, bucket], env);
}
