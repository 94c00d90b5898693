import { type Command, InvalidArgumentError, Option } from 'commander';
import { boolean, type Kind } from '../../config/kinds.ts';
import { suggestion } from '../../util/suggest.ts';

/** Its help leaves out the settings, under which its own commands would be buried. */
export function addCommandGroup(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .configureHelp({ showGlobalOptions: false })
    .addHelpText('after', '\nSettings such as --data-dir apply too. "pinbridge --help" lists them.');
}

export function addJsonCommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'Print JSON');
}

/** The parser of a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** The parser of a flag whose value is written like a setting's. */
export function parserOf<T>({
  parse,
  expected,
  choices,
}: Omit<Kind<T>, 'placeholder' | 'format'>): (text: string) => T {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${expected}.${suggestion(text, choices)}`);
    return value;
  };
}

export function switchOption(flag: string, help: string): Option {
  return new Option(`${flag} ${boolean.placeholder}`, help).argParser(parserOf(boolean));
}
