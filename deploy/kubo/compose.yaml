# pinbridge on a Kubo that already runs on this machine. See docs/install.md.
#
#   docker compose up --detach
#   docker compose logs pinbridge    # shows the root key, once

services:
  pinbridge:
    build: ../..
    restart: unless-stopped
    # Kubo's RPC API gives full control of the node. This way it stays on loopback.
    network_mode: host
    environment:
      BIND: ${BIND:-127.0.0.1}
      PORT: ${PORT:-3000}
      RPC_ADDRESS: ${RPC_ADDRESS:-http://127.0.0.1:5001}
      RPC_CREDENTIALS_TOKEN: ${RPC_CREDENTIALS_TOKEN:-}
    volumes: ["pinbridge:/app"]

volumes:
  pinbridge:
