PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmarks

demo: $(VENV)/.demo
	$(BIN)/wearwatch demo $(ARGS)

# Three workers, because many tests wait on a broker or a daemon.
test: $(VENV)/.test
	$(BIN)/pytest -q -n 3 --dist worksteal $(ARGS)

lint: $(VENV)/.lint $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmarks: $(VENV)/.benchmarks $(VENV)/.test
	$(BIN)/python -m benchmarks.$(or $(NAME),speed) $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# One marker file for each extra that is installed.
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	$(BIN)/python -m compileall -q agent
	touch $@
