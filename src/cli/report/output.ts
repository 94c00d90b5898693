import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../util/errors.ts';

/** How often a progress line is redrawn on a terminal, and repeated elsewhere. */
const TERMINAL_PROGRESS_MS = 100;
const PLAIN_PROGRESS_MS = 10_000;
const BAR_WIDTH = 24;
const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

export interface OutputOptions {
  json?: boolean;
}

/** Prints a command's result: `value` for a script, or `describe()` for a person. JSON field names are a promise. */
export function print({ json }: OutputOptions, value: unknown, describe: () => string): void {
  console.log(json ? JSON.stringify(value, null, 2) : describe());
}

/** For a result of any length. A reader that has seen enough, such as `head`, is no error. */
export async function toStdout(chunks: Iterable<string> | AsyncIterable<Uint8Array>): Promise<void> {
  await pipeline(chunks, process.stdout, { end: false }).catch((error) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });
}

/** Aligned columns. Any heading is the first row. */
export function table(rows: string[][]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((max, row) => Math.max(max, row[column]?.length ?? 0), 0),
  );
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function roundSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${SIZE_UNITS[power]}`;
}

/** Keys are chosen by clients, and must not be able to steer the operator's terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Progress on stderr, which leaves stdout to the result. */
export class Progress {
  private shownAt = process.stderr.isTTY ? 0 : Date.now();

  /** `share` is between 0 and 1, where it is known. */
  show(text: string, share?: number): void {
    const { isTTY, columns } = process.stderr;
    if (Date.now() - this.shownAt < (isTTY ? TERMINAL_PROGRESS_MS : PLAIN_PROGRESS_MS)) return;
    this.shownAt = Date.now();
    const line = share === undefined ? text : `${bar(Math.min(share, 1))} ${text}`;
    process.stderr.write(isTTY ? `\r${line.slice(0, (columns || 80) - 1)}\x1b[K` : `${line}\n`);
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}

function bar(share: number): string {
  return `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')}] ${Math.floor(share * 100)}%`;
}
