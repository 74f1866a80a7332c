PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Lints and formats the dashboard. Only `lint` and `format` use it, so only they need Node.
BIOME := npx --yes @biomejs/biome@2.6.11

.PHONY: demo test test-lowest test-home-assistant lint wheels format benchmark

# `make demo ARGS="walk.csv --speed 4"` passes arguments to the command.
demo: $(VENV)/.installed
	$(BIN)/sentient demo $(ARGS)

# The tests start many processes. Cached bytecode and a single OpenBLAS thread keep each of them cheap.
test: $(VENV)/.installed-test
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto $(ARGS)

# Installs the lowest version of each dependency that pyproject.toml allows, and runs the demo and some quick tests.
LOWEST := .venv-lowest
DRIVERS := gamepad keyboard lsl mqtt nats nidaq osc postgresql serial
test-lowest: $(VENV)/.installed-lint
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct $(DRIVERS:%=--extra %) pyproject.toml -o $(LOWEST)/lowest.txt > /dev/null
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/lowest.txt --editable '.[test]'
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -n auto -W default $(or $(ARGS),tests/test_packaging.py tests/test_analyse.py tests/formats tests/web/test_routes.py)

# Runs the MQTT bridge against Home Assistant itself, on loopback. Home Assistant needs Python 3.14.2 or a later 3.14.
PYTHON_314 ?= python3.14
HOME_ASSISTANT := .venv-home-assistant
test-home-assistant: $(VENV)/.installed-test $(HOME_ASSISTANT)/.installed
	HOME_ASSISTANT_PYTHON=$(abspath $(HOME_ASSISTANT))/bin/python $(BIN)/pytest tests/home_assistant/check.py $(ARGS)

$(HOME_ASSISTANT)/.installed: tests/home_assistant/requirements.txt
	$(PYTHON_314) -m venv $(HOME_ASSISTANT)
	$(HOME_ASSISTANT)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

# Checks that every dependency has a wheel for each supported system and Python.
wheels: $(VENV)/.installed-lint
	PATH="$(abspath $(BIN)):$$PATH" .ci/wheels

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	for system in linux win32 darwin; do $(BIN)/mypy --platform $$system --cache-dir .mypy_cache/$$system || exit; done
	$(BIN)/lint-imports
	$(BIN)/sentient compile --check
	$(BIOME) ci --error-on-warnings

format: $(VENV)/.installed-lint
	$(BIN)/ruff format
	$(BIOME) check --write

# Measures the figures for a running site in docs/speed.md. Run it on an otherwise idle machine.
benchmark: $(VENV)/.installed-benchmarks
	for name in stored floors subscribers faults day; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/.installed
