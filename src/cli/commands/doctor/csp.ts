/** The sources of each directive. */
export type Policy = ReadonlyMap<string, string[]>;

const DEFAULT_PORTS: Record<string, string> = { 'http:': '80', 'https:': '443' };
const HOST_SOURCE = /^(?:([a-z][a-z\d+.-]*:)\/\/)?(\*|(?:\*\.)?[a-z\d.-]+)(?::(\d+|\*))?(?:\/.*)?$/i;

/** Commas separate policies, all of which apply. Of a directive that is given twice, the first counts. */
export function parsePolicies(text: string): Policy[] {
  return text.split(',').map((policy) => {
    const directives = policy.split(';').map((directive) => directive.trim().split(/\s+/));
    return new Map(directives.reverse().map(([name = '', ...sources]) => [name.toLowerCase(), sources]));
  });
}

/** Whether a page may follow a redirect to `url`, by CSP Level 3. The path of a source does not count then. */
export function allows(policies: Policy[], directive: string, url: URL, page: URL): boolean {
  return policies.every(
    (policy) =>
      (policy.get(directive) ?? policy.get('default-src'))?.some((source) => matches(source, url, page)) ?? true,
  );
}

function matches(source: string, url: URL, page: URL): boolean {
  if (source === '*') return true;
  if (source.toLowerCase() === "'self'") {
    return url.hostname === page.hostname && url.port === page.port && schemeMatches(page.protocol, url);
  }
  if (/^[a-z][a-z\d+.-]*:$/i.test(source)) return schemeMatches(source, url);
  const [, scheme = page.protocol, host, port] = HOST_SOURCE.exec(source) ?? [];
  if (host === undefined || !schemeMatches(scheme, url) || !portMatches(port, url)) return false;
  const name = host.toLowerCase();
  return name.startsWith('*') ? url.hostname.endsWith(name.slice(1)) : url.hostname === name;
}

function schemeMatches(scheme: string, { protocol }: URL): boolean {
  return scheme.toLowerCase() === protocol || (scheme.toLowerCase() === 'http:' && protocol === 'https:');
}

function portMatches(port: string | undefined, url: URL): boolean {
  if (port === undefined) return url.port === '';
  const actual = url.port || DEFAULT_PORTS[url.protocol];
  return port === '*' || port === actual || (port === '80' && actual === '443');
}
