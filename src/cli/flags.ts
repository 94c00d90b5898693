import { type Command, Option } from 'commander';
import { defaultTextOf, flagOf, SETTING_ENTRIES, type Settings, variableOf } from '../config/settings.ts';
import { settingsForStore } from './inherited-settings.ts';

/** Commander only collects the text. Variables, defaults and validation stay with `loadSettings`. */
export function addSettingFlags(command: Command): void {
  for (const [name, setting] of SETTING_ENTRIES) {
    const help = `${setting.help} (${variableOf(name)}, default: ${defaultTextOf(setting)})`;
    const option = new Option(`${flagOf(name)} ${setting.kind.placeholder}`, help).helpGroup('Settings:');
    if (setting.kind.repeatable) {
      option.argParser((value, earlier?: string) => (earlier ? `${earlier},${value}` : value));
    }
    command.addOption(option);
  }
}

export function settingsOf(command: Command): Settings {
  // A bare switch arrives as `true`.
  const flags = Object.entries(command.optsWithGlobals()).map(([name, value]) => [name, String(value)]);
  return settingsForStore(Object.fromEntries(flags), process.env);
}
