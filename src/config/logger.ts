import { type DestinationStream, destination, type Logger, pino } from 'pino';
import type { LogLevel } from './settings.ts';

export type { Logger };

const STDERR = 2;
const MAX_UNWRITTEN_BYTES = 2 ** 20;

/** A safety net: code does not pass these to the logger on purpose. */
const SECRET_FIELDS = [
  'authorization',
  'password',
  'secretKey',
  'signature',
  'token',
  'authSecretKey',
  'rpcCredentialsPassword',
  'rpcCredentialsToken',
  'clusterCredentialsPassword',
  'clusterCredentialsToken',
];

/** Logs to stderr, which leaves stdout to what a command prints: readable on a terminal, and JSON lines otherwise. */
export async function createLogger(level: LogLevel): Promise<Logger> {
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      redact: { paths: SECRET_FIELDS.flatMap((field) => [field, `*.${field}`]), censor: '(hidden)' },
    },
    process.stderr.isTTY ? await terminal() : jsonLines(),
  );
}

/** The log is often a file on the disk that has just filled up. That may cost lines, but must not end the process. */
function jsonLines(): DestinationStream {
  return destination({ fd: STDERR, sync: true, maxLength: MAX_UNWRITTEN_BYTES }).on('error', () => {});
}

async function terminal(): Promise<DestinationStream> {
  const { build } = await import('pino-pretty');
  return build({ destination: STDERR, sync: true, singleLine: true, translateTime: 'SYS:HH:MM:ss' });
}
