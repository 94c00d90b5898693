import type { Step, Timeline } from '../console/protocol.ts';
import { el, svg } from './dom.ts';
import { age, clock } from './format.ts';
import { muted, type Tone } from './widgets.ts';

export interface Series {
  field: Exclude<keyof Step, 'endsAt'>;
  label: string;
  tone: Tone;
}

/** A young server's few columns stay this narrow. */
const MIN_COLUMNS = 24;
const HEIGHT = 100;

/** Stacked columns, the newest on the right. */
export function chart(
  { steps, stepSeconds }: Timeline,
  series: Series[],
  format: (value: number) => string,
): HTMLElement {
  const peak = Math.max(0, ...steps.map((step) => series.reduce((sum, { field }) => sum + step[field], 0)));
  const columns = Math.max(steps.length, MIN_COLUMNS);

  function column(step: Step, index: number): SVGElement {
    let y = HEIGHT;
    const bars = series.map(({ field, tone }) => {
      const height = peak && (step[field] / peak) * HEIGHT;
      y -= height;
      return svg('rect', { class: tone, x: columns - steps.length + index + 0.15, y, width: 0.7, height });
    });
    const values = series.map(({ field, label }) => `${label}: ${format(step[field])}`);
    return svg('g', {}, svg('title', {}, [clock(step.endsAt), ...values].join('\n')), ...bars);
  }

  const description = `${series.map(({ label }) => label).join(' and ')} over time, at most ${format(peak)}`;
  const frame = { viewBox: `0 0 ${columns} ${HEIGHT}`, preserveAspectRatio: 'none' };
  return el(
    'figure',
    { class: 'chart' },
    muted(peak > 0 ? `Peak ${format(peak)}` : 'None in this time'),
    svg('svg', { ...frame, role: 'img', 'aria-label': description }, ...steps.map(column)),
    el('div', { class: 'row apart' }, muted(`${age(columns * stepSeconds)} ago`), muted('Now')),
  );
}
