PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PRETRAINED := agents/hubenv_agents/pretrained
CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or \
    sys.exit("hubenv needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 demo")

.PHONY: install demo test test-versions lint speed pretrained

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/hubenv demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2

# The oracle on Python 3.12 with PuLP 4, and the environment on the lowest Gymnasium allowed.
test-versions: $(INSTALLED)
	$(BIN)/python .ci/other_versions.py pulp4 -n 2
	$(BIN)/python .ci/other_versions.py gymnasium -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-logo

# For example: make speed ARGS="--only rates --peers"
speed: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed $(ARGS)

pretrained: $(INSTALLED)
	for file in hubenv/presets/*.toml; do name=$$(basename $$file .toml); \
	    $(BIN)/hubenv train $$name --agent best --seed 0 --out runs/pretrained/$$name --force && \
	    mkdir -p $(PRETRAINED)/$$name && \
	    cp runs/pretrained/$$name/policy.json runs/pretrained/$$name/*.safetensors \
	        $(PRETRAINED)/$$name || exit 1; \
	done

# The stamp is written last, so an install that was cut short is tried again.
$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c '$(CHECK_PYTHON)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
