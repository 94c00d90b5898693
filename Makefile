DOCKER_IMAGE ?= pinbridge
DOCKER_PLATFORMS ?= linux/amd64,linux/arm64
DOCKER_OUTPUT ?= --load
SCALE ?= 1

BIN := node_modules/.bin
# Named after Node's ABI, because the SQLite addon must be compiled again for another one.
INSTALLED := node_modules/.installed-$(shell node -p process.versions.modules 2>/dev/null)
BUILT := dist/.built
BOTO3 := .cache/boto3/.installed
GO_MODULES := bench test/e2e/gotosocial
GO := CGO_ENABLED=0 GOFLAGS='-trimpath -buildvcs=false' go
SQLITE_LOADS := node -e "new (require('better-sqlite3'))(':memory:')"

.PHONY: build run dev test test-programs test-install test-cluster soak lint bench bench-growth docker

build: $(BUILT)

run: $(BUILT)
	@exec node dist/cli/main.js

dev: $(BUILT)
	@$(BIN)/tsc --watch --preserveWatchOutput & trap "kill $$! 2>/dev/null" EXIT; trap exit INT TERM; \
	node --watch --watch-preserve-output dist/cli/main.js

test: $(BUILT)
	$(BIN)/vitest run --exclude 'test/programs/*.test.ts' --exclude 'test/install/*.test.ts'
	for module in $(GO_MODULES); do $(GO) test -C $$module ./... || exit; done

# Needs the Debian packages in test/programs/packages.txt, which test/programs/install.sh installs.
test-programs: $(BUILT) $(BOTO3)
	$(BIN)/vitest run test/programs/

# Fetches the dependencies from npm's registry.
test-install: $(BUILT)
	$(BIN)/vitest run test/install/

test-cluster: $(BUILT)
	test/cluster/run.sh

soak: $(BUILT)
	$(BIN)/vitest run --config test/faults/soak.config.ts

lint: $(INSTALLED)
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/tsc --noEmit
	$(BIN)/tsc --noEmit -p src/admin/web
	@files=$$(gofmt -l $(GO_MODULES)) && [ -z "$$files" ] || { echo "Run gofmt -w on:" $$files; exit 1; }
	for module in $(GO_MODULES); do $(GO) vet -C $$module ./... || exit; done

bench: $(BUILT)
	bench/run.sh

bench-growth: $(BUILT)
	node bench/growth/main.js --scale $(SCALE)

docker:
	docker buildx build --platform $(DOCKER_PLATFORMS) --tag $(DOCKER_IMAGE) $(DOCKER_OUTPUT) .

# Not `npm ci`, which would throw the compiled addon away whenever any dependency changes.
$(INSTALLED): package.json package-lock.json
	npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund
	@$(SQLITE_LOADS) 2>/dev/null || { \
		echo "Installing SQLite. Compiling it takes about two minutes, once."; \
		npm rebuild better-sqlite3 && $(SQLITE_LOADS); }
	@rm -f node_modules/.installed-*
	@touch $@

$(BUILT): $(INSTALLED) tsconfig.json $(shell find src)
	npm run --silent build
	@touch $@

$(BOTO3): test/programs/clients/requirements.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
