#!/bin/sh
# Builds the benchmark and its peers, and runs it against dist/. `bench/run.sh --help` lists the flags and rows.
set -eu
cd "$(dirname "$0")/.."

build() {
  CGO_ENABLED=0 go build -C "$1" -trimpath -buildvcs=false -o "$PWD/.cache/$2" "$3"
}

if [ ! -f dist/cli/main.js ]; then
  echo 'pinbridge is not built. Run `make bench`, which builds it first.' >&2
  exit 1
fi

echo 'Building the benchmark, versitygw and Kubo. The first time takes a few minutes.' >&2
build bench bench .
build tools/versitygw versitygw github.com/versity/versitygw/cmd/versitygw
kubo=$(node --input-type=module --eval "
  import { createLogger } from './dist/config/logger.js';
  import { findKubo } from './dist/ipfs/managed/binary.js';
  console.log(await findKubo({ configured: process.env.KUBO_BINARY }, await createLogger('silent')));
")

exec .cache/bench --kubo "$kubo" "$@"
