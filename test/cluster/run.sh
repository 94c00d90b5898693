#!/bin/sh
# ipfs-cluster-service always probes the local network for UPnP, so it only ever runs where there is nothing but loopback.
set -eu
cd "$(dirname "$0")/../.."

export CLUSTER_BINARY="$PWD/.cache/ipfs-cluster-service"
CGO_ENABLED=0 go build -C tools/cluster -trimpath -o "$CLUSTER_BINARY" \
  github.com/ipfs-cluster/ipfs-cluster/cmd/ipfs-cluster-service

# Found now, because building Kubo needs the network.
KUBO_BINARY=$(node --input-type=module -e "
  import { createLogger } from './dist/config/logger.js';
  import { findKubo } from './dist/ipfs/managed/binary.js';
  console.log(await findKubo({ configured: process.env.KUBO_BINARY }, await createLogger('warn')));")
export KUBO_BINARY

exec unshare --map-root-user --net sh -c \
  'ip link set lo up && exec node_modules/.bin/vitest run --config test/cluster/vitest.config.ts "$@"' sh "$@"
