DOCKER_IMAGE ?= pinbridge

BIN := node_modules/.bin
# Named after Node's ABI, because the SQLite addon must be compiled again for another one.
INSTALLED := node_modules/.installed-$(shell node -p process.versions.modules 2>/dev/null)
BUILT := dist/.built
SQLITE_LOADS := node -e "new (require('better-sqlite3'))(':memory:')"

.PHONY: build run dev test soak lint bench docker

build: $(BUILT)

run: $(BUILT)
	@exec node dist/cli/main.js

dev: $(BUILT)
	@$(BIN)/tsc --watch --preserveWatchOutput & trap "kill $$! 2>/dev/null" EXIT; trap exit INT TERM; \
	node --watch --watch-preserve-output dist/cli/main.js

test: $(BUILT)
	$(BIN)/vitest run

soak: $(BUILT)
	$(BIN)/vitest run --config test/faults/soak.config.ts

lint: $(INSTALLED)
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/tsc --noEmit

bench: $(BUILT)
	bench/run.sh

docker:
	docker build --tag $(DOCKER_IMAGE) .

# Not `npm ci`, which would throw the compiled addon away whenever any dependency changes.
$(INSTALLED): package.json package-lock.json
	npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund
	@$(SQLITE_LOADS) 2>/dev/null || { \
		echo "Installing SQLite. Compiling it takes about two minutes, once."; \
		npm rebuild better-sqlite3 && $(SQLITE_LOADS); }
	@rm -f node_modules/.installed-*
	@touch $@

$(BUILT): $(INSTALLED) tsconfig.json $(shell find src)
	$(BIN)/tsc
	@touch $@
