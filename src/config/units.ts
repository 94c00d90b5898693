type Units = Readonly<Record<string, number>>;

const DURATION_UNITS: Units = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const BINARY_UNITS: Units = { TiB: 2 ** 40, GiB: 2 ** 30, MiB: 2 ** 20, KiB: 2 ** 10, B: 1 };
const DECIMAL_UNITS: Units = { TB: 1e12, GB: 1e9, MB: 1e6, kB: 1e3 };

/** Milliseconds in `30s`, `1.5h` or `0`. Any other bare number is refused: its unit would be a guess. */
export function parseDuration(text: string): number | undefined {
  return text === '0' ? 0 : parseQuantity(text, DURATION_UNITS);
}

/** Bytes in `64MiB`, `2GB` or `4096`. */
export function parseSize(text: string): number | undefined {
  return parseQuantity(text, { ...BINARY_UNITS, ...DECIMAL_UNITS, '': 1 });
}

/** The exact value, in the largest unit that divides it. */
export function formatDuration(milliseconds: number): string {
  return formatExactly(milliseconds, DURATION_UNITS);
}

/** The exact value, in the largest unit that divides it. */
export function formatSize(bytes: number): string {
  return formatExactly(bytes, { ...BINARY_UNITS, ...DECIMAL_UNITS });
}

function parseQuantity(text: string, units: Units): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  const factor = Object.entries(units).find(([name]) => name.toLowerCase() === unit)?.[1];
  if (factor === undefined) return undefined;
  const value = Math.round(Number(amount) * factor);
  return Number.isSafeInteger(value) ? value : undefined;
}

function formatExactly(value: number, units: Units): string {
  const [unit] = Object.entries(units)
    .filter(([, factor]) => value % factor === 0)
    .sort(([, a], [, b]) => b - a);
  return value === 0 || unit === undefined ? String(value) : `${value / unit[1]}${unit[0]}`;
}
