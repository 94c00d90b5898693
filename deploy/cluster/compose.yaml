# pinbridge on an IPFS Cluster of three peers. See docs/cluster.md.
#
#   printf 'CLUSTER_SECRET=%s\nCLUSTER_PASSWORD=%s\n' "$(openssl rand -hex 32)" "$(openssl rand -hex 16)" > .env
#   docker compose up
#
# On one host this protects against a lost disk only if each peer's two volumes are on a disk of their own. To survive
# a lost machine, run each kubo and peer pair on its own, joined by a private network.

x-kubo: &kubo
  image: ipfs/kubo:v0.43.1
  restart: unless-stopped
  environment:
    IPFS_PROFILE: autoconf-off,unixfs-v1-2025
    IPFS_TELEMETRY: "off"
  networks: [cluster]

x-peer: &peer
  image: ipfs/ipfs-cluster:v1.1.6
  restart: unless-stopped
  networks: [cluster]

x-peer-environment: &peer-environment
  CLUSTER_SECRET: ${CLUSTER_SECRET:?see the top of this file}
  CLUSTER_CRDT_TRUSTEDPEERS: "*"
  CLUSTER_RESTAPI_HTTPLISTENMULTIADDRESS: /ip4/0.0.0.0/tcp/9094
  CLUSTER_RESTAPI_BASICAUTHCREDENTIALS: pinbridge:${CLUSTER_PASSWORD:?see the top of this file}

services:
  pinbridge:
    build: ../..
    restart: unless-stopped
    environment:
      RPC_ADDRESS: http://kubo0:5001,http://kubo1:5001,http://kubo2:5001
      CLUSTER_API: http://peer0:9094,http://peer1:9094,http://peer2:9094
      CLUSTER_REPLICAS: "2"
      CLUSTER_CREDENTIALS_USERNAME: pinbridge
      CLUSTER_CREDENTIALS_PASSWORD: ${CLUSTER_PASSWORD}
      GC_INTERVAL: 1h
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["pinbridge:/app"]
    networks: [default, cluster]

  kubo0: { <<: *kubo, volumes: ["kubo0:/data/ipfs"] }
  kubo1: { <<: *kubo, volumes: ["kubo1:/data/ipfs"] }
  kubo2: { <<: *kubo, volumes: ["kubo2:/data/ipfs"] }

  peer0:
    <<: *peer
    environment:
      <<: *peer-environment
      CLUSTER_PEERNAME: peer0
      CLUSTER_IPFSHTTP_NODEMULTIADDRESS: /dns4/kubo0/tcp/5001
    volumes: ["peer0:/data/ipfs-cluster"]
  peer1:
    <<: *peer
    environment:
      <<: *peer-environment
      CLUSTER_PEERNAME: peer1
      CLUSTER_IPFSHTTP_NODEMULTIADDRESS: /dns4/kubo1/tcp/5001
    volumes: ["peer1:/data/ipfs-cluster"]
  peer2:
    <<: *peer
    environment:
      <<: *peer-environment
      CLUSTER_PEERNAME: peer2
      CLUSTER_IPFSHTTP_NODEMULTIADDRESS: /dns4/kubo2/tcp/5001
    volumes: ["peer2:/data/ipfs-cluster"]

networks:
  # No route out: the nodes reach each other and never the public IPFS network, and nobody else reaches their RPC.
  cluster:
    internal: true

volumes:
  pinbridge:
  kubo0:
  kubo1:
  kubo2:
  peer0:
  peer1:
  peer2:
