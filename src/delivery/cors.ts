import type { CorsRule } from '../catalog/model.ts';

type Headers = Readonly<Record<string, string>>;

/** Sent whether a rule applies or not, or a cache would give one origin the answer that was meant for another. */
export const CORS_VARY = 'Origin, Access-Control-Request-Headers, Access-Control-Request-Method';

/**
 * What the first rule that fits a request allows it, or undefined if none fits. Credentials are never allowed: S3 has
 * no use for cookies, and those of a proxy in front of us should open nothing to another site.
 */
export function corsHeaders(
  rules: readonly CorsRule[],
  actualMethod: string,
  request: ReadonlyMap<string, string>,
): Headers | undefined {
  const origin = request.get('origin');
  if (!origin) return undefined;
  const method = request.get('access-control-request-method') ?? actualMethod;
  const asked =
    request
      .get('access-control-request-headers')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  const rule = rules.find(
    ({ origins, methods, headers }) =>
      methods.includes(method) && fitsAny(origins, origin) && asked.every((name) => fitsAny(headers, name)),
  );
  if (!rule) return undefined;

  const allowed: Record<string, string> = {
    'access-control-allow-origin': rule.origins.includes('*') ? '*' : origin,
    'access-control-allow-methods': rule.methods.join(', '),
  };
  if (asked.length > 0) allowed['access-control-allow-headers'] = asked.join(', ');
  if (rule.exposed.length > 0) allowed['access-control-expose-headers'] = rule.exposed.join(', ');
  if (rule.maxAgeSeconds !== undefined) allowed['access-control-max-age'] = String(rule.maxAgeSeconds);
  return allowed;
}

/** A pattern has one `*` at most. Case matters neither in an origin nor in a header's name. */
function fitsAny(patterns: readonly string[], text: string): boolean {
  const value = text.toLowerCase();
  return patterns.some((pattern) => {
    const [start = '', end] = pattern.toLowerCase().split('*');
    if (end === undefined) return value === start;
    return value.startsWith(start) && value.slice(start.length).endsWith(end);
  });
}
