PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
UV := $(BIN)/uv pip install --quiet
PYTEST := $(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder
LOWEST := build/lowest
JOBS ?= 2
FLAGSHIP := studies/ramplab_studies/flagship

.PHONY: install dev site test quick lint lowest evidence bench

install: $(VENV)/.installed
dev: $(VENV)/.dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(PIP) uv

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[rts]"
	touch $@

# uv is many times faster. It does not read pip's settings, so behind a mirror only pip may get through.
$(VENV)/.dev: pyproject.toml | $(BIN)/uv
	$(UV) --python $(VENV) --compile-bytecode --editable ".[rts,dev]" || $(PIP) --editable ".[rts,dev]"
	touch $(VENV)/.installed $@

# nempy pins a mip whose CBC crashes on any link with losses, so a later one replaces it.
$(VENV)/.bench: $(VENV)/.dev
	$(PIP) --editable ".[bench]"
	$(PIP) "mip>=1.17,<2"
	touch $@

site: install
	$(BIN)/mkdocs build --strict

test: dev
	$(PYTEST)

quick: dev
	$(PYTEST) -m "not slow"

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each dependency at its lower bound, or at the first release above it with a wheel for this Python.
lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(VENV) $(LOWEST)
	$(UV) --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra rts "pytest>=8" "hypothesis>=6.100"
	$(UV) --python $(LOWEST) --no-deps --reinstall .
	$(LOWEST)/bin/pytest tests/test_whole_route.py

evidence: install
	$(BIN)/ramplab run flagship --jobs $(JOBS) --out build/results/flagship --summary $(FLAGSHIP)/synthetic.json
	$(BIN)/ramplab run flagship-rts-gmlc --jobs $(JOBS) --out build/results/flagship-rts-gmlc --summary $(FLAGSHIP)/rts_gmlc.json
	$(BIN)/ramplab run flagship-committed --jobs $(JOBS) --out build/results/flagship-committed --summary $(FLAGSHIP)/committed.json

bench: $(VENV)/.bench
	mkdir -p build
	$(BIN)/pytest tests/benchmarks --benchmark-quiet --benchmark-json build/benchmarks.json
	PYTHONPATH=tests $(BIN)/python -m benchmarks.page build/benchmarks.json site/manual/benchmarks.md
