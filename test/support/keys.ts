import { expect } from 'vitest';
import type { Bridge } from './bridge.ts';
import type { Credentials } from './signer.ts';

/** Runs a command that must succeed, and gives what it prints with `--json`. */
export async function cliJson(bridge: Bridge, ...args: string[]) {
  const { code, stdout, stderr } = await bridge.runCli([...args, '--json']);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

export function createKey(bridge: Bridge, name: string, ...flags: string[]): Promise<Credentials> {
  return cliJson(bridge, 'key', 'create', name, ...flags);
}
