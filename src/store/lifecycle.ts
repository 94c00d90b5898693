import type { LifecycleRule, StoredObject } from '../catalog/model.ts';

export const DAY_MS = 86_400_000;

export interface Expiry {
  at: number;
  ruleId: string;
}

/** As on AWS, whatever a rule ends falls due at a midnight in UTC. */
export function nextMidnight(time: number): number {
  return (Math.floor(time / DAY_MS) + 1) * DAY_MS;
}

/** When an object expires, and by which rule. Of several that apply, the earliest wins. */
export function expiryOf(rules: readonly LifecycleRule[], object: StoredObject): Expiry | undefined {
  let earliest: Expiry | undefined;
  for (const rule of rules) {
    const { expireDays, expireAt } = rule;
    const at = expireDays === undefined ? expireAt : nextMidnight(object.modifiedAt) + expireDays * DAY_MS;
    if (at !== undefined && at < (earliest?.at ?? Infinity) && applies(rule, object))
      earliest = { at, ruleId: rule.id };
  }
  return earliest;
}

/** When an unfinished upload is aborted, and by which rule. */
export function abortOf(rules: readonly LifecycleRule[], key: string, createdAt: number): Expiry | undefined {
  let earliest: Expiry | undefined;
  for (const { id, isEnabled, prefix = '', abortDays } of rules) {
    if (!isEnabled || abortDays === undefined || !key.startsWith(prefix)) continue;
    const at = nextMidnight(createdAt) + abortDays * DAY_MS;
    if (at < (earliest?.at ?? Infinity)) earliest = { at, ruleId: id };
  }
  return earliest;
}

function applies(rule: LifecycleRule, { key, content, description }: StoredObject): boolean {
  const { isEnabled, prefix = '', tags = [], largerThan = -1, smallerThan = Infinity } = rule;
  return (
    isEnabled &&
    key.startsWith(prefix) &&
    content.size > largerThan &&
    content.size < smallerThan &&
    tags.every((wanted) => description.tags?.some((tag) => tag.key === wanted.key && tag.value === wanted.value))
  );
}
