import type { Ownership } from '../../catalog/model.ts';
import { invalidArgument } from '../errors.ts';

const CHOICES: readonly Ownership[] = ['BucketOwnerEnforced', 'BucketOwnerPreferred', 'ObjectWriter'];

export function parseOwnership(text: string): Ownership {
  const ownership = CHOICES.find((choice) => choice === text);
  if (ownership) return ownership;
  throw invalidArgument('ObjectOwnership', text, `The object ownership must be one of ${CHOICES.join(', ')}.`);
}
