PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or \
    sys.exit("hubenv needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 demo")

.PHONY: install demo test lint speed

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/hubenv demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-logo

# For example: make speed ARGS="--only rates --peers"
speed: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed $(ARGS)

# The stamp is written last, so an install that was cut short is tried again.
$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c '$(CHECK_PYTHON)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
