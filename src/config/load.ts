import { dirname, join, resolve } from 'node:path';
import { OperatorError } from '../util/errors.ts';
import { suggestion } from '../util/suggest.ts';
import {
  flagOf,
  type ParsedSettings,
  SETTING_ENTRIES,
  SETTINGS,
  type Setting,
  type SettingName,
  type Settings,
  variableOf,
} from './settings.ts';

export type Flags = Partial<Record<SettingName, string>>;
export type Environment = Readonly<Record<string, string | undefined>>;

export class SettingError extends OperatorError {
  override name = 'SettingError';
}

const HIDDEN = '(hidden)';

/** A flag wins over its variable, and a variable over the default. Empty counts as not given, as Compose files need. */
export function loadSettings(flags: Flags, env: Environment): Settings {
  const variables = { ...env, LOG_LEVEL: env.LOG_LEVEL || levelFromRustLog(env.RUST_LOG) };
  const parsed = Object.fromEntries(
    SETTING_ENTRIES.map(([name, setting]) => [name, read(name, setting, flags, variables)]),
  ) as ParsedSettings;

  const dataDir = parsed.dataDir ?? (parsed.databasePath ? dirname(parsed.databasePath) : resolve('data'));
  const settings = { ...parsed, dataDir, databasePath: parsed.databasePath ?? join(dataDir, 'metadata.db') };
  checkCombinations(settings);
  return settings;
}

/** One `NAME=value` line for each setting, with secrets hidden. */
export function describeSettings(settings: Settings): string[] {
  return SETTING_ENTRIES.map(([name, { kind, secret }]) => {
    const value = settings[name];
    if (value === undefined) return `${variableOf(name)}=`;
    return `${variableOf(name)}=${secret ? HIDDEN : kind.format(value)}`;
  });
}

function read(name: SettingName, setting: Setting, flags: Flags, env: Environment): unknown {
  const text = flags[name] || env[variableOf(name)] || setting.default;
  if (text === undefined) return undefined;
  const value = setting.kind.parse(text);
  if (value !== undefined) return value;

  const source = flags[name] ? `${variableOf(name)} (${flagOf(name)})` : variableOf(name);
  const shown = setting.secret ? HIDDEN : JSON.stringify(withoutUrlSecrets(text));
  throw new SettingError(
    `${source} cannot be ${shown}: expected ${setting.kind.expected}.${suggestion(text, setting.kind.choices)}`,
  );
}

function withoutUrlSecrets(text: string): string {
  return text.replace(/^(\w+:\/\/)?.*@/s, `$1${HIDDEN}@`).replace(/\?.+/s, `?${HIDDEN}`);
}

/** aricanduva's variable. Its per-module filters mean nothing here and are ignored. */
function levelFromRustLog(text = ''): string | undefined {
  return text.toLowerCase() === 'off' ? 'silent' : SETTINGS.logLevel.kind.parse(text);
}

function checkCombinations(settings: Settings): void {
  requireTogether(settings, 'authAccessKey', 'authSecretKey');
  for (const service of ['rpc', 'cluster'] as const) {
    const [user, token] = [`${service}CredentialsUsername`, `${service}CredentialsToken`] as const;
    requireTogether(settings, user, `${service}CredentialsPassword`);
    if (settings[token] !== undefined && settings[user] !== undefined) {
      throw new SettingError(`${variableOf(token)} and ${variableOf(user)} are both set: expected only one.`);
    }
  }

  if (settings.clusterApi !== undefined && settings.rpcAddress === undefined) {
    throw new SettingError("CLUSTER_API is set but RPC_ADDRESS is not: expected the RPC API of the cluster's nodes.");
  }
  if (settings.clusterApi === undefined && settings.rpcAddress !== undefined && settings.rpcAddress.length > 1) {
    const nodes = SETTINGS.rpcAddress.kind.format(settings.rpcAddress);
    throw new SettingError(`RPC_ADDRESS cannot be "${nodes}": expected one node, unless CLUSTER_API is set.`);
  }
  if (settings.gatewayCheckAddress && settings.gatewayCheckAddress.length !== settings.gateway?.length) {
    throw new SettingError('GATEWAY_CHECK_ADDRESS does not match GATEWAY: expected one URL for each gateway.');
  }
  if (settings.mode === 'redirect' && settings.gateway === undefined) {
    throw new SettingError('MODE is "redirect" but GATEWAY is not set: expected the URL of a gateway to redirect to.');
  }
  if (settings.rpcAddress !== undefined && settings.ipfsNetwork === 'public') {
    throw ownNodeOnly('IPFS_NETWORK');
  }
  if (settings.rpcAddress !== undefined && settings.nodeGateway !== undefined) {
    throw ownNodeOnly('NODE_GATEWAY');
  }
}

function requireTogether(settings: Settings, first: SettingName, second: SettingName): void {
  if ((settings[first] === undefined) === (settings[second] === undefined)) return;
  const [given, missing] = settings[first] === undefined ? [second, first] : [first, second];
  throw new SettingError(`${variableOf(given)} is set but ${variableOf(missing)} is not: expected both or neither.`);
}

function ownNodeOnly(variable: string): SettingError {
  return new SettingError(
    `${variable} and RPC_ADDRESS are both set: expected only one. ${variable} configures pinbridge's own node, ` +
      'which does not run when RPC_ADDRESS names yours.',
  );
}
