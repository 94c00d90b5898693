import { type Command, Option } from 'commander';
import { readEnvironment } from '../../config/environment.ts';
import type { Environment } from '../../config/load.ts';
import { defaultTextOf, flagOf, SETTING_ENTRIES, type Settings, variableOf } from '../../config/settings.ts';
import { settingsForStore } from '../inherited-settings.ts';
import { collect } from './command-parts.ts';

/** Commander only collects the text. Variables, defaults and validation stay with `loadSettings`. */
export function addSettingFlags(command: Command): void {
  command.option('--env-file <file>', 'Read variables from this file; may be repeated', collect);
  for (const [name, setting] of SETTING_ENTRIES) {
    const help = `${setting.help} (${variableOf(name)}, default: ${defaultTextOf(setting)})`;
    const option = new Option(`${flagOf(name)} ${setting.kind.placeholder}`, help).helpGroup('Settings:');
    if (setting.kind.repeatable) {
      option.argParser((value, earlier?: string) => (earlier ? `${earlier},${value}` : value));
    }
    command.addOption(option);
  }
}

/** Read once, since a file may be a pipe. */
let environment: Environment | undefined;

export function environmentOf(command: Command): Environment {
  const { envFile = [] } = command.optsWithGlobals<{ envFile?: string[] }>();
  environment ??= readEnvironment(process.env, envFile, (message) => console.error(`pinbridge: ${message}`));
  return environment;
}

export function settingsOf(command: Command): Settings {
  // A bare switch arrives as `true`.
  const flags = Object.entries(command.optsWithGlobals()).map(([name, value]) => [name, String(value)]);
  return settingsForStore(Object.fromEntries(flags), environmentOf(command));
}
