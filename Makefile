PYTHON ?= python3
BIN := .venv/bin
# uv does not read pip's settings, so it is told of pip's index and certificate.
PIP_SETTING = $$($(BIN)/python -m pip config list | sed -n "s/^[^=]*\.$(1)='\(.*\)'/\1/p" | head -n 1)
UV = index=$(call PIP_SETTING,index-url); cert=$(call PIP_SETTING,cert); \
	env $${index:+"UV_DEFAULT_INDEX=$$index"} $${cert:+"SSL_CERT_FILE=$$cert"} $(BIN)/python -m uv --quiet
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test test-slow test-lowest trial-compose trial-slurm lint bench bench-national bench-grid bench-screen docs reference constraints clean

install: .venv/.has-test

demo: .venv/.has-product
	$(BIN)/enersweep screen Morocco --overwrite

test: .venv/.has-test
	$(PYTEST) -m 'not slow'

test-slow: .venv/.has-test
	$(PYTEST) -m slow

# Each library that enersweep names, at the oldest version that it allows.
test-lowest: $(BIN)/uv
	@$(UV) venv --clear --python $(BIN)/python .venv/lowest
	@$(UV) pip install --python .venv/lowest --compile-bytecode --resolution lowest-direct --editable '.[azure,gcs,grib,land,s3]'
	@$(UV) pip install --python .venv/lowest pytest
	NUMBA_CACHE_DIR=.venv/lowest/numba .venv/lowest/bin/pytest --noconftest tests/released/check_lowest.py

# Each needs programs of its own, which the first lines of its script name.
trial-compose: .venv/.has-s3
	$(BIN)/python deploy/trials/compose.py

trial-slurm: .venv/.has-product
	PATH="$(CURDIR)/$(BIN):$$PATH" deploy/trials/slurm.sh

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

bench-screen: .venv/.has-bench
	$(BIN)/python benchmarks/screen.py

docs: .venv/.has-docs
	$(BIN)/mkdocs build --strict

reference: .venv/.has-test
	$(BIN)/python -m enersweep.reference > docs/reference.md
	$(BIN)/python -m enersweep.api_page > docs/api.md
	$(BIN)/enersweep schema > docs/study.schema.json

# Pins versions that work together on every supported Python. UPGRADE=--upgrade moves them all to the newest.
constraints: $(BIN)/uv
	$(UV) pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		$(UPGRADE) --no-header --no-annotate --output-file constraints.txt

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "enersweep needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary :all: uv || true

.venv/.has-%: WANTED = --constraint constraints.txt --editable '.$(if $(filter product,$*),,[$*])'
.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing into .venv"
	@$(UV) pip install --python $(BIN)/python $(if $(filter product,$*),,--compile-bytecode) $(WANTED) || $(BIN)/python -m pip install --quiet $(WANTED)
	@touch $@
