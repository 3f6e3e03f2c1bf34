# Each target sets up what it needs in .venv, and can be run again.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run view test lint docs lowest bench clean

run: .venv/has-core
	$(BIN)/migrasim run austria --force

view: .venv/has-view
	$(BIN)/migrasim view austria

# Hundreds of tests start the command, which is slow without its bytecode.
test: .venv/has-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

lowest: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/lowest

bench: .venv/has-dev
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/life_course.py
	$(BIN)/python benchmarks/statuses.py
	$(BIN)/python benchmarks/rules.py
	$(BIN)/python benchmarks/counts.py

clean:
	rm -rf .venv site

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"migrasim needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv --without-pip .venv

# Debian's Python lacks ensurepip unless python3-venv is installed; its own pip then serves.
$(BIN)/pip: | $(BIN)/python
	$(BIN)/python -m ensurepip --default-pip >/dev/null 2>&1 || \
		$(PYTHON) -m pip --python $(BIN)/python install --quiet pip

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
