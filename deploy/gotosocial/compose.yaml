# GoToSocial with its media in pinbridge, behind Caddy. Point two DNS names at this machine, then:
#
#   printf 'SOCIAL_HOST=social.example.org\nS3_HOST=s3.example.org\nS3_SECRET=%s\n' "$(openssl rand -hex 24)" > .env
#   docker compose up --detach
#
# See docs/install.md.

services:
  gotosocial:
    image: superseriousbusiness/gotosocial:${GOTOSOCIAL_VERSION:-latest}
    # It stops if it cannot reach its bucket, as it cannot until Caddy has the first certificate.
    restart: unless-stopped
    depends_on: [caddy, pinbridge]
    environment:
      GTS_HOST: ${SOCIAL_HOST:?see the top of this file}
      GTS_DB_TYPE: sqlite
      GTS_DB_ADDRESS: /gotosocial/storage/sqlite.db
      GTS_WAZERO_COMPILATION_CACHE: /gotosocial/storage/.cache
      GTS_LETSENCRYPT_ENABLED: "false"
      # Docker takes its networks from these, and this service has no published port.
      GTS_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
      GTS_STORAGE_BACKEND: s3
      # Browsers are sent to this same address, so it is the public one.
      GTS_STORAGE_S3_ENDPOINT: ${S3_HOST:?see the top of this file}
      GTS_STORAGE_S3_USE_SSL: "true"
      GTS_STORAGE_S3_BUCKET: gotosocial
      GTS_STORAGE_S3_ACCESS_KEY: pinbridge
      GTS_STORAGE_S3_SECRET_KEY: ${S3_SECRET:?see the top of this file}
    volumes: ["gotosocial:/gotosocial/storage"]

  pinbridge:
    build: ../..
    restart: unless-stopped
    environment:
      AUTH_ACCESS_KEY: pinbridge
      AUTH_SECRET_KEY: ${S3_SECRET}
      IP_EXTRACTION: RightmostXForwardedFor
    volumes: ["pinbridge:/app"]

  caddy:
    image: caddy:2
    restart: unless-stopped
    environment:
      SOCIAL_HOST: ${SOCIAL_HOST}
      PINBRIDGE_HOSTS: ${S3_HOST}
      PINBRIDGE_UPSTREAM: pinbridge:3000
    ports: ["80:80", "443:443", "443:443/udp"]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - ../Caddyfile:/etc/Caddyfile:ro
      - caddy:/data
    networks:
      default:
        # GoToSocial reaches the public name without leaving the machine, which many home routers would not allow.
        aliases: ["${S3_HOST}"]

volumes:
  gotosocial:
  pinbridge:
  caddy:
