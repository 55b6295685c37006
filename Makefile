PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install site test lint bench

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[rts,dev]"
	touch $@

$(VENV)/.bench: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	touch $@

site: install
	$(BIN)/mkdocs build --strict

test: install
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	mkdir -p build
	$(BIN)/pytest tests/benchmarks --benchmark-quiet --benchmark-json build/benchmarks.json
	PYTHONPATH=tests $(BIN)/python -m benchmarks.page build/benchmarks.json site/manual/benchmarks.md
