import type { Settings } from '../../config/settings.ts';
import { MAX_UNFLUSHED_ON_OWN_NODE } from '../mfs.ts';

/** Values by their dotted names, as `ipfs config` writes them. `undefined` leaves a value to Kubo's default. */
type Values = Record<string, unknown>;

/** Kubo's config file, of which we know only the parts that we set. */
export interface KuboConfig {
  Routing?: { Type?: string };
  Datastore: { Spec: { mounts?: { type: string; sync?: boolean }[] } };
}

export interface NodeOptions {
  network: Settings['ipfsNetwork'];
  apiMultiaddr: string;
  gatewayMultiaddr: string;
  bearerToken: string | undefined;
}

/** Our own daemon also gets `--offline`. These keep a plain `ipfs daemon` on this repo just as silent. */
const OFFLINE: Values = {
  'Addresses.Swarm': [],
  Bootstrap: [],
  'Routing.Type': 'none',
  'Routing.DelegatedRouters': [],
  'Ipns.DelegatedPublishers': [],
  'DNS.Resolvers': {},
  'AutoConf.Enabled': false,
  'AutoTLS.Enabled': false,
  'Swarm.DisableNatPortMap': true,
  'Discovery.MDNS.Enabled': false,
};

/** What `ipfs init` writes, but for mDNS: a server has no business calling around its provider's LAN. */
const PUBLIC: Values = {
  'Addresses.Swarm': ['/ip4/0.0.0.0', '/ip6/::'].flatMap((host) =>
    ['tcp/4001', 'udp/4001/webrtc-direct', 'udp/4001/quic-v1', 'udp/4001/quic-v1/webtransport'].map(
      (transport) => `${host}/${transport}`,
    ),
  ),
  Bootstrap: ['auto'],
  'Routing.Type': undefined,
  'Routing.DelegatedRouters': ['auto'],
  'Ipns.DelegatedPublishers': ['auto'],
  'DNS.Resolvers': { '.': 'auto' },
  'AutoConf.Enabled': undefined,
  'AutoTLS.Enabled': undefined,
  'Swarm.DisableNatPortMap': false,
};

/** Sets what our promises rest on, and leaves the rest of the config to the operator. */
export function applyOptions(config: KuboConfig, options: NodeOptions): void {
  const { network, apiMultiaddr, gatewayMultiaddr, bearerToken } = options;
  assign(config, {
    'Addresses.API': apiMultiaddr,
    'API.Authorizations': bearerToken && {
      pinbridge: { AuthSecret: `bearer:${bearerToken}`, AllowedPaths: ['/api/v0'] },
    },
    'Addresses.Gateway': gatewayMultiaddr,
    'Gateway.NoFetch': true,
    'Gateway.NoDNSLink': true,
    'Gateway.ExposeRoutingAPI': false,
    'Internal.MFSNoFlushLimit': 2 * MAX_UNFLUSHED_ON_OWN_NODE,
    'Plugins.Plugins.telemetry.Disabled': true,
  });
  for (const mount of config.Datastore.Spec.mounts ?? []) {
    if (mount.type === 'flatfs') mount.sync = true;
  }

  // Going public is written once, so that the operator's own ports and peers last. Offline is enforced at every start.
  if (network === 'offline') assign(config, OFFLINE);
  else if (config.Routing?.Type === 'none') assign(config, PUBLIC);
}

function assign(config: object, values: Values): void {
  for (const [name, value] of Object.entries(values)) setPath(config as Values, name.split('.'), value);
}

function setPath(section: Values, [key = '', ...rest]: string[], value: unknown): void {
  if (rest.length === 0) {
    section[key] = value;
  } else {
    section[key] ??= {};
    setPath(section[key] as Values, rest, value);
  }
}
