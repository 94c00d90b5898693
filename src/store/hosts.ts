import type { Catalog } from '../catalog/catalog.ts';
import { domainName } from '../config/kinds.ts';
import { OperatorError } from '../util/errors.ts';
import type { Buckets } from './buckets.ts';

export interface HostChanges {
  host?: readonly string[];
  removeHost?: readonly string[];
}

/** The host names that stand for a bucket: its public ones, and `<bucket>.<S3_DOMAIN>`. */
export class Hosts {
  constructor(
    private readonly catalog: Catalog,
    private readonly buckets: Buckets,
    private readonly domain: string | undefined,
  ) {}

  /** For a name in lower case. A public host wins over the bucket whose name it happens to begin with. */
  bucketAt(name: string): string | undefined {
    if (name === this.domain) return undefined;
    const mapped = this.catalog.hosts.bucketAt(name);
    if (mapped !== undefined || this.domain === undefined || !name.endsWith(`.${this.domain}`)) return mapped;
    return name.slice(0, -this.domain.length - 1) || undefined;
  }

  /** A bucket's public hosts. */
  of(bucket: string): string[] {
    return this.catalog.hosts.of(bucket);
  }

  /** Throws what `change` would, also for a bucket that is yet to be created. */
  check(bucket: string, { host = [], removeHost = [] }: HostChanges): void {
    const current = this.of(bucket);
    const unknown = removeHost.find((name) => !current.includes(name.toLowerCase()));
    if (unknown !== undefined) {
      throw new OperatorError(`${unknown} is not a host of ${bucket}, which has ${current.join(', ') || 'none'}.`);
    }
    for (const name of host) {
      const holder = this.catalog.hosts.bucketAt(this.requireUsable(name));
      if (holder === undefined || holder === bucket) continue;
      throw new OperatorError(
        `${name} is a host of the bucket ${holder}. Free it with "pinbridge bucket set ${holder} --remove-host ${name}".`,
      );
    }
  }

  change(bucket: string, changes: HostChanges): Promise<void> {
    return this.catalog.write(() => {
      this.buckets.require(bucket);
      this.check(bucket, changes);
      for (const name of changes.removeHost ?? []) this.catalog.hosts.delete(name.toLowerCase());
      for (const name of changes.host ?? []) this.catalog.hosts.save(name.toLowerCase(), bucket);
    });
  }

  /** An address or a bare name such as `localhost` is how health checks and neighbours reach the API itself. */
  private requireUsable(text: string): string {
    const name = domainName.parse(text);
    if (!name?.includes('.')) {
      throw new OperatorError(
        `"${text}" is not a public host name. Write it as media.example.org, with no scheme or port.`,
      );
    }
    if (name === this.domain)
      throw new OperatorError(`${name} is S3_DOMAIN, which serves every bucket. Choose another.`);
    return name;
  }
}
