# Each target sets up what it needs in .venv. Only Python 3.11+ and make are assumed.
PYTHON ?= python3
OLDEST_PYTHON ?= python3.11
NEWER_PYTHON ?= python3.13
BIN := .venv/bin
PYTEST := pytest -n 3 --dist loadgroup
QUICK := $(if $(SPRT_TEST_EVERYTHING),,--quick)
UV_INSTALL := $(BIN)/uv pip install --compile-bytecode

.PHONY: demo install test test-all test-versions test-oldest test-newest lint soak fuzz study benchmarks generate

demo: install
	$(BIN)/sprt-monitor demo $(ARGS)

install: .venv/installed

# The tests start the program many times. Where Python may not write bytecode, each start would compile it anew.
test: .venv/installed-dev
	@$(BIN)/python -m compileall -q monitor
	$(BIN)/$(PYTEST) $(QUICK) $(ARGS)

test-all: QUICK :=
test-all: test

test-versions: test-oldest test-newest

# The second install takes the product's own dependencies down to their lower bounds. The test tools stay new.
test-oldest: .venv/installed-uv
	$(BIN)/uv venv --quiet --clear --seed --no-python-downloads --python $(OLDEST_PYTHON) .venv/oldest
	$(UV_INSTALL) --quiet --python .venv/oldest -e '.[dev]'
	$(UV_INSTALL) --python .venv/oldest --upgrade --resolution lowest-direct -r pyproject.toml --extra postgres
	@.venv/oldest/bin/python -m compileall -q monitor
	.venv/oldest/bin/$(PYTEST) $(QUICK) $(ARGS)

test-newest: .venv/installed-uv
	$(BIN)/uv venv --quiet --clear --seed --no-python-downloads --python $(NEWER_PYTHON) .venv/newest
	$(UV_INSTALL) --python .venv/newest --upgrade -e '.[dev]'
	@.venv/newest/bin/python -m compileall -q monitor
	.venv/newest/bin/$(PYTEST) $(QUICK) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/installed-dev .venv/installed-kafka
	$(BIN)/python -m tests.soak $(ARGS)

fuzz: .venv/installed-fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

study: install
	$(BIN)/python -m benchmarks.study $(ARGS)

benchmarks: .venv/installed-kafka .venv/installed-peer
	$(BIN)/python -m benchmarks $(ARGS)

generate: .venv/installed-dev
	$(BIN)/python deploy/grafana/generate.py
	$(BIN)/sprt-monitor schema event > config/event.schema.json
	$(BIN)/sprt-monitor schema settings > config/settings.schema.json

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed; name it with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing into .venv (once)..."
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing the development tools into .venv (once)..."
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch .venv/installed $@

.venv/installed-kafka: tests/support/kafka-pom.xml | .venv/installed-dev
	rm -rf .venv/kafka
	mvn --quiet --batch-mode --file $< dependency:copy-dependencies -DoutputDirectory=$(CURDIR)/.venv/kafka
	@touch $@

.venv/installed-grafana: tests/grafana/package.json | .venv/pyvenv.cfg
	mkdir -p .venv/grafana
	cp $< .venv/grafana/
	npm install --prefix .venv/grafana --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error
	@touch $@

.venv/installed-fuzz: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check atheris
	@touch $@

.venv/installed-uv: | .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	@touch $@

.venv/installed-peer: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check surpyval==0.30
	@touch $@
