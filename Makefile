# Each target sets up what it needs in .venv. Only Python 3.11+ and make are assumed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lint soak fuzz study benchmarks generate

demo: install
	$(BIN)/sprt-monitor demo $(ARGS)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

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

.venv/installed-peer: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check surpyval==0.30
	@touch $@
