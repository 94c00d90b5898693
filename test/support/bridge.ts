import { fileURLToPath } from 'node:url';
import { S3Client } from '@aws-sdk/client-s3';
import { KUBO_BINARY } from './kubo.ts';
import { freePort } from './port.ts';
import { runProgram, ServerProcess } from './process.ts';
import { tempDir } from './temp.ts';
import { until } from './wait.ts';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
export const ROOT_KEY = { accessKeyId: 'TESTROOTACCESSKEY', secretAccessKey: 'test-root-secret-key' };

/** `undefined` takes a variable away. */
type Env = Record<string, string | undefined>;

export interface BridgeOptions {
  env?: Env;
  dataDir?: string;
  /** The operator's node. Without one, the bridge runs its own. */
  kubo?: { rpcUrl: string };
  /** Another build of the program. */
  main?: string;
  /** A command that becomes the program, such as `nsenter`. */
  through?: string[];
}

export interface Health {
  status: string;
  timestamp: number;
  db_status: string;
  rpc_status: unknown;
  mode: string;
  backlog: { objects: number; bytes: number; oldest_seconds: number; mirror: number };
  spool: { bytes: number };
}

export type Bridge = Awaited<ReturnType<typeof startBridge>>;

/** Runs `pinbridge ...args` to its end in an empty folder, with none of the developer's own settings. */
export function runCli(args: string[], env: Env = {}) {
  return runProgram(process.execPath, [MAIN, ...args], { env: { ...baseEnv(), ...env }, cwd: tempDir('cwd') });
}

/** Starts the real program on loopback, and resolves when /livez answers. */
export async function startBridge(options: BridgeOptions = {}) {
  const { env: extraEnv, dataDir = tempDir('data'), kubo, main = MAIN, through = [] } = options;
  const port = Number(extraEnv?.PORT ?? (await freePort()));
  const url = `http://127.0.0.1:${port}`;
  const adminPort = extraEnv?.ADMIN_PORT ?? String(await freePort());
  const env: Env = {
    ...baseEnv(),
    PORT: String(port),
    ADMIN_PORT: adminPort,
    DATA_DIR: dataDir,
    RPC_ADDRESS: kubo?.rpcUrl,
    AUTH_ACCESS_KEY: ROOT_KEY.accessKeyId,
    AUTH_SECRET_KEY: ROOT_KEY.secretAccessKey,
    ...extraEnv,
  };
  const server = new ServerProcess();

  /** Changes to the variables hold for later starts too. */
  function start(changes: Env = {}) {
    Object.assign(env, changes);
    const [program, ...args] = [...through, process.execPath, main];
    return server.start(program, args, env, async () => (await fetch(`${url}/livez`)).ok);
  }

  /** The body of /healthz, whatever its status. */
  async function health() {
    return (await (await fetch(`${url}/healthz`)).json()) as Health;
  }

  await start();
  return {
    url,
    port,
    adminUrl: `http://127.0.0.1:${adminPort}`,
    dataDir,
    credentials: ROOT_KEY,
    /** Does not retry, so that a test sees every error. */
    s3: new S3Client({
      endpoint: url,
      region: 'us-east-1',
      forcePathStyle: true,
      credentials: { ...ROOT_KEY },
      maxAttempts: 1,
    }),
    /** Both output streams, over all starts. */
    logs: () => server.output,
    pid: () => server.pid,
    health,
    /** Waits until everything written is pinned and mirrored. */
    async settled() {
      await until(async () => {
        const { backlog } = await health();
        return backlog.objects === 0 && backlog.mirror === 0;
      });
    },
    start,
    /** Says whether the exit code was 0. */
    stop: () => server.end('SIGTERM'),
    async kill() {
      await server.end('SIGKILL');
    },
    /** Stops the process if it still runs, and starts it on the same port and data. */
    async restart(changes?: Env) {
      await server.end('SIGTERM');
      await start(changes);
    },
    /** Runs a command with this bridge's settings. */
    runCli: (args: string[], changes: Env = {}) => runCli(args, { ...env, ...changes }),
  };
}

function baseEnv(): Env {
  return { PATH: process.env.PATH, BIND: '127.0.0.1', ADMIN_PORT: 'off', KUBO_BINARY };
}
