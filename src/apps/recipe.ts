import type { BucketSettings } from '../catalog/model.ts';
import type { KeyPair } from '../store/key-pair.ts';

/** What an application's settings are made from. */
export interface Target extends KeyPair {
  url: URL;
  bucket: string;
  /** Where browsers may be redirected, as a Content-Security-Policy names it. */
  gatewaySources: string[];
}

/** How one application is connected. The texts are whole sentences, shown by the command and the console alike. */
export interface Recipe {
  title: string;
  /** The bucket's name, unless the operator gives one. */
  bucket: string;
  /** Where a new bucket differs from the defaults. */
  switches: Partial<BucketSettings>;
  /** Its visitors fetch media from us, and not through it. */
  sendsBrowsersHere: boolean;
  /** The port that it listens on, where that is our default too. */
  ownPort?: number;
  /** Where the settings go. */
  where: string;
  settings(target: Target): string[];
  /** What of its files a publishing bucket puts on IPFS. */
  published: string;
  notes?: string[];
}

/** We answer to any region. This is the one that clients assume. */
export const REGION = 'us-east-1';

export function usesTls(url: URL): boolean {
  return url.protocol === 'https:';
}

/** Lines of an env file. An empty value leaves its line out. */
export function variables(values: Record<string, string>): string[] {
  return Object.entries(values)
    .filter(([, value]) => value !== '')
    .map(([name, value]) => `${name}=${/[\s"'`#$\\]/.test(value) ? singleQuoted(value) : value}`);
}

/** A string in YAML or Elixir. */
export function quoted(text: string): string {
  return JSON.stringify(text);
}

function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
