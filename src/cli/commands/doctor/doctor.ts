import type { Settings } from '../../../config/settings.ts';
import type { Kubo } from '../../../ipfs/kubo.ts';
import type { Store } from '../../../store/store.ts';
import { figuresOf } from '../../report/figures.ts';
import { type OutputOptions, print, printable } from '../../report/output.ts';
import { localUrl } from '../../server-address.ts';
import { withStore } from '../../with-store.ts';
import type { Finding } from './finding.ts';
import { checkGateways, findSample } from './gateway.ts';
import { checkNode } from './node.ts';
import { checkServer } from './round-trip.ts';
import { checkSite } from './site.ts';
import { checkStorage } from './storage.ts';

const LABELS = { ok: 'ok', advice: 'advice', broken: 'BROKEN' };
const [LABEL_WIDTH, CHECK_WIDTH] = [8, 16];

export interface DoctorOptions extends OutputOptions {
  url?: string;
  site?: string;
}

export function doctor(settings: Settings, options: DoctorOptions): Promise<void> {
  return withStore(settings, async (store, kubo) => {
    const findings: Finding[] = [];
    for await (const finding of examine(store, kubo, settings, options)) {
      findings.push(finding);
      if (!options.json) console.log(describe(finding));
    }
    const broken = findings.filter(({ verdict }) => verdict === 'broken').length;
    print(options, { broken, findings }, () => (broken > 0 ? `\n${broken} to fix.` : '\nNothing is broken.'));
    if (broken > 0) process.exitCode = 1;
  });
}

async function* examine(
  store: Store,
  kubo: Kubo,
  settings: Settings,
  { url, site }: DoctorOptions,
): AsyncGenerator<Finding> {
  // Before the round trip adds to the backlog.
  const figures = await figuresOf(store, settings);
  const sample = findSample(store);
  yield* checkNode(store, kubo, settings);
  yield* checkServer(store, settings, url ?? localUrl(settings));
  yield* checkGateways(settings, sample);
  if (site !== undefined) yield* checkSite(site, url, settings, sample);
  yield* checkStorage(figures);
}

function describe({ verdict, check, message, fix }: Finding): string {
  const line = LABELS[verdict].padEnd(LABEL_WIDTH) + check.padEnd(CHECK_WIDTH) + printable(message);
  return fix === undefined ? line : `${line}\n${' '.repeat(LABEL_WIDTH + CHECK_WIDTH)}Fix: ${printable(fix)}`;
}
