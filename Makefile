PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark

# `make demo ARGS="walk.csv --speed 4"` passes arguments on.
demo: .venv/.installed
	$(BIN)/sentient demo $(ARGS)

# The tests start many processes, which should neither compile the package again nor spin in numpy's threads.
test: .venv/.installed-test
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto $(ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sentient compile --check

# A running site's figures in docs/speed.md. Leave the machine to it.
benchmark: .venv/.installed-benchmarks
	for name in stored floors subscribers faults day; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/.installed
