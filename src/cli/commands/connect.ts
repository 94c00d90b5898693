import { type Connection, type ConnectRequest, connectApp } from '../../apps/connect.ts';
import type { Settings } from '../../config/settings.ts';
import { type OutputOptions, print } from '../report/output.ts';
import { withStore } from '../with-store.ts';

/** Up to 98 characters, ending at a space. */
const LINE = /\S.{0,97}(?=\s|$)|\S+/g;

export function connect(
  settings: Settings,
  app: string,
  options: OutputOptions & Omit<ConnectRequest, 'app'>,
): Promise<void> {
  return withStore(settings, async (store) => {
    const connection = await connectApp(store, settings, { ...options, app });
    print(options, connection, () => describe(connection));
  });
}

/** All but the settings is a comment, so that the whole output can be added to a file. */
function describe({ summary, where, settings, privacy, notes, warnings }: Connection): string {
  return [
    `${comments([summary, `${where}:`])}\n${settings}`,
    comments(notes),
    comments(privacy),
    comments(warnings.map((warning) => `WARNING: ${warning}`)),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function comments(paragraphs: string[]): string {
  return paragraphs
    .flatMap((paragraph) => paragraph.match(LINE) ?? [])
    .map((line) => `# ${line}`)
    .join('\n');
}
