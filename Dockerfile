FROM --platform=$BUILDPLATFORM golang:1.26-bookworm AS kubo
WORKDIR /src
COPY tools/kubo/go.mod tools/kubo/go.sum ./
ARG TARGETOS TARGETARCH
# The Go image refuses to fetch a newer toolchain unless told, and go.mod may ask for one.
RUN CGO_ENABLED=0 GOTOOLCHAIN=auto GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags='-s -w' -o /out/ipfs github.com/ipfs/kubo/cmd/ipfs

# The full image has the compiler that SQLite's addon needs where no prebuilt one fits.
FROM node:24-bookworm AS build
WORKDIR /opt/pinbridge
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund && npm rebuild better-sqlite3
COPY tsconfig.json ./
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund && chmod +x dist/cli/main.js

FROM node:24-bookworm-slim
# Kubo needs the system's certificates on the public network.
COPY --from=kubo /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=kubo /out/ipfs /usr/local/bin/ipfs
COPY --from=build /opt/pinbridge/node_modules /opt/pinbridge/node_modules
COPY --from=build /opt/pinbridge/dist /opt/pinbridge/dist
COPY package.json LICENSE /opt/pinbridge/
COPY schema /opt/pinbridge/schema
RUN ln -s /opt/pinbridge/dist/cli/main.js /usr/local/bin/pinbridge && install -d -o node -g node /app

# The user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
ENV NODE_ENV=production
WORKDIR /app
VOLUME /app
EXPOSE 3000

HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["node", "-e", "\
const { BIND, PORT } = process.env; \
const host = !BIND || BIND === '::' || BIND === '0.0.0.0' ? '127.0.0.1' : BIND; \
http.get({ host, port: PORT || 3000, path: '/livez' }, (reply) => process.exit(reply.statusCode === 200 ? 0 : 1));"]

ENTRYPOINT ["pinbridge"]
CMD ["run"]
