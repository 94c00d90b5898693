import { OperatorError } from '../util/errors.ts';
import { UNREADABLE } from '../util/text.ts';

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_][\w.-]*)\s*=(.*)$/s;

/** Word processors and some blogs turn quotes into the curly kind. */
const QUOTED = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|“([^”]*)”|‘([^’]*)’)\s*(?:#.*)?$/s;

/**
 * `NAME=value` lines, as shells, Compose and systemd have them in common. Nothing is expanded, and the last of a name
 * wins. Node's own parser passes over a line that it cannot read, which here would be a setting silently lost.
 */
export function parseEnvFile(text: string, file: string): Record<string, string> {
  const variables = new Map<string, string>();
  for (const [index, raw] of text.split(/\r*\n|\r/).entries()) {
    const line = raw.trim();
    if (line === '' || line.startsWith('#')) continue;
    // The line itself is never shown, since it may hold a secret.
    const refuse = (why: string): Error => new OperatorError(`Line ${index + 1} of ${file} ${why}.`);
    if (line.includes(UNREADABLE) || line.includes('\0')) throw refuse('is not UTF-8. Save the file as UTF-8');
    const [, name, written = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) throw refuse('is not NAME=value. Begin it with # to make it a comment');
    const value = unquote(written);
    if (value === undefined) throw refuse(`has a quote in ${name} that does not close at the end of the value`);
    variables.set(name, value);
  }
  return Object.fromEntries(variables);
}

function unquote(written: string): string | undefined {
  if (!/^\s*["'“‘]/.test(written)) return written.replace(/\s#.*/s, '').trim();
  const [, double, ...literal] = QUOTED.exec(written.trim()) ?? [];
  return double?.replace(/\\(["\\$`])/g, '$1') ?? literal.find((value) => value !== undefined);
}
