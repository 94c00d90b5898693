import { spawn } from 'node:child_process';
import { startChild } from '../../src/ipfs/managed/child.ts';
import { until } from './wait.ts';

/** Runs a program to its end. A failure is a result like any other. */
export function runProgram(
  program: string,
  args: string[],
  options: { env?: NodeJS.ProcessEnv; cwd?: string; input?: Uint8Array | string } = {},
) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve, reject) => {
    const child = spawn(program, args, { env: options.env, cwd: options.cwd, timeout: 100_000 });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    child.stdin.on('error', () => {}).end(options.input);
    child.on('error', reject).on('close', (code) => resolve({ code, ...output }));
  });
}

/** A server that can be stopped, killed and started again, and that never outlives the test run. */
export class ServerProcess {
  /** Everything that it printed, over all its starts. */
  output = '';
  private child: ReturnType<typeof startChild> | undefined;

  get pid() {
    if (this.child?.pid === undefined) throw new Error('The server is not running');
    return this.child.pid;
  }

  async start(program: string, args: string[], env: NodeJS.ProcessEnv, isReady: (output: string) => unknown) {
    if (this.child) throw new Error('The server is already running');
    const offset = this.output.length;
    const child = startChild(program, args, {
      env,
      onLine: (line) => {
        this.output += `${line}\n`;
      },
    });
    this.child = child;
    child.exited.then(() => {
      this.child = undefined;
    });
    await until(() => !this.child || isReady(this.output.slice(offset)));
    if (!this.child) throw new Error(`${program} ended while starting:\n${this.output.slice(offset)}`);
  }

  /** Waits for the end, and says whether the exit code was 0. Does nothing if the server is not running. */
  async end(signal: NodeJS.Signals) {
    const child = this.child;
    if (!child) return undefined;
    if (isAlive(this.pid)) process.kill(this.pid, signal);
    return (await child.exited).ok;
  }
}

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
