/** A word may have one slip for this many letters, and always one. */
const LETTERS_PER_SLIP = 4;

/** The choice that `word` most likely misspells, whatever its case. */
export function closest(word: string, choices: readonly string[]): string | undefined {
  const [best] = choices
    .map((choice) => ({ choice, slips: distance(word.toLowerCase(), choice.toLowerCase()) }))
    .filter(({ choice, slips }) => slips <= Math.max(1, Math.min(word.length, choice.length) / LETTERS_PER_SLIP))
    .sort((a, b) => a.slips - b.slips);
  return best?.choice;
}

/** A sentence to append to an error, or nothing. */
export function suggestion(word: string, choices: readonly string[] = []): string {
  const choice = closest(word, choices);
  return choice === undefined ? '' : ` Did you mean ${choice}?`;
}

/** The fewest letters added, dropped, changed or swapped with their neighbour that turn `a` into `b`. */
function distance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Number.POSITIVE_INFINITY;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const changed = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : changed;
      row.push(Math.min(changed, swapped, at(i - 1, j) + 1, at(i, j - 1) + 1));
    }
  }
  return at(a.length, b.length);
}
