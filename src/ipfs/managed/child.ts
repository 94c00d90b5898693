import { type ChildProcessWithoutNullStreams, type SpawnOptionsWithoutStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** How long a program gets to close its files after SIGTERM. Container engines allow 10 s for the whole stop. */
const STOP_GRACE_SECONDS = 5;
/** Enough of a program's last output to hold the reason why it failed. */
const KEPT_LINES = 12;

/** Becomes the program only once its watchdog exists, so that there is no moment in which it could be orphaned. */
const GATE = 'read -r go && exec "$@"';

/** `read` returns when our end of the pipe closes, which the kernel sees to however we die. */
const WATCHDOG = `
  read -r nothing
  kill "$1" || exit
  left=${STOP_GRACE_SECONDS}
  while sleep 1 && kill -0 "$1"; do
    left=$((left - 1))
    [ "$left" -gt 0 ] || { kill -9 "$1"; exit; }
  done`;

export interface Exit {
  ok: boolean;
  /** How it ended, and the last lines that it printed. */
  report: string;
}

export interface Child {
  pid: number | undefined;
  exited: Promise<Exit>;
  stop(): Promise<void>;
}

interface ChildOptions extends Pick<SpawnOptionsWithoutStdio, 'cwd' | 'env'> {
  onLine?: (line: string) => void;
}

/** Starts a program that ends when this process does, even by SIGKILL. */
export function startChild(program: string, args: string[], { onLine, ...options }: ChildOptions): Child {
  const child = spawnTethered(program, args, options);
  const lastLines: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => {
      if (line.trim() === '') return;
      if (lastLines.push(line) > KEPT_LINES) lastLines.shift();
      onLine?.(line);
    });
  }

  const exited = new Promise<Exit>((resolve) => {
    child.on('error', (error) => resolve({ ok: false, report: error.message }));
    child.once('close', (code, signal) => {
      resolve({ ok: code === 0, report: [signal ?? `exit code ${code}`, ...lastLines].join('\n  ') });
    });
  });

  async function stop(): Promise<void> {
    child.kill('SIGTERM');
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_SECONDS * 1000);
    await exited;
    clearTimeout(timer);
  }

  return { pid: child.pid, exited, stop };
}

function spawnTethered(
  program: string,
  args: string[],
  options: SpawnOptionsWithoutStdio,
): ChildProcessWithoutNullStreams {
  // There, Node puts its children in a job object that the system kills along with it.
  if (process.platform === 'win32') return spawn(program, args, { ...options, windowsHide: true });

  // Detached, so that Ctrl-C reaches only us and the program stays up while we finish our work with it.
  const child = spawn('/bin/sh', ['-c', GATE, 'sh', program, ...args], { ...options, detached: true });
  if (child.pid === undefined) return child;

  // A shell costs about 1 MB where a second Node would cost 40. It also holds the program's output open: a Go program
  // that prints "shutting down" to a closed pipe dies of SIGPIPE instead of shutting down.
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'pinbridge-watchdog', String(child.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', child.stdout, child.stderr],
  });
  watchdog.once('spawn', () => child.stdin.end('go\n'));
  watchdog.on('error', () => child.kill('SIGKILL'));
  child.once('exit', () => watchdog.kill('SIGKILL'));
  // A gate that is already gone is reported through its exit.
  child.stdin.on('error', () => {});
  return child;
}
