PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test test-slow lint bench bench-national bench-grid reference constraints clean

install: .venv/.has-test

demo: .venv/.has-test
	$(BIN)/enersweep run morocco-monte-carlo --overwrite

test: .venv/.has-test
	$(PYTEST) -m 'not slow'

test-slow: .venv/.has-test
	$(PYTEST) -m slow

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tests/released/check_api.py
	DO_NOT_TRACK=1 PREFECT_HOME=.venv/prefect $(BIN)/python deploy/check.py

bench: .venv/.has-bench
	$(BIN)/python benchmarks/run.py

bench-national: .venv/.has-bench
	$(BIN)/python benchmarks/national.py

bench-grid: .venv/.has-bench
	$(BIN)/python benchmarks/grid.py

reference: .venv/.has-test
	$(BIN)/python -m enersweep.reference > docs/reference.md
	$(BIN)/enersweep schema > docs/study.schema.json

# Pins versions that work together on every supported Python. UPGRADE=--upgrade moves them all to the newest.
constraints: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		$(UPGRADE) --no-header --no-annotate --output-file constraints.txt

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "enersweep needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@
