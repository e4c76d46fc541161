PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEMO_INSTALLED := .venv/.demo
DEMO_NEEDS := filelock gymnasium highspy jinja2 llvmlite numba numpy pandas platformdirs \
    plotly pulp pydantic rich safetensors scipy stable-baselines3 tensorboardX torch typer tzdata
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PRETRAINED := agents/hubenv_agents/pretrained
CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or \
    sys.exit("hubenv needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 demo")

.PHONY: install demo test test-versions lint docs speed results pretrained

install: $(INSTALLED)

demo: $(DEMO_INSTALLED)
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

# Ruff, on the PATH, lays out the signatures.
docs: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# For example: make speed ARGS="--only rates,oracle"
speed: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed $(ARGS)

results: $(INSTALLED)
	$(BIN)/python -m benchmarks.results $(ARGS)

pretrained: $(INSTALLED)
	for file in hubenv/presets/*.toml; do name=$$(basename $$file .toml); \
	    $(BIN)/hubenv train $$name --agent best --seed 0 --out runs/pretrained/$$name --force && \
	    mkdir -p $(PRETRAINED)/$$name && \
	    cp runs/pretrained/$$name/policy.json runs/pretrained/$$name/*.safetensors \
	        $(PRETRAINED)/$$name || exit 1; \
	done
	$(BIN)/python -m hubenv_agents.learners.generalist.training $(PRETRAINED)/generalist

$(BIN)/pip:
	@$(PYTHON) -c '$(CHECK_PYTHON)'
	@$(PYTHON) -m venv .venv

# The stamps are written last, so an install that was cut short is tried again.
# Without pip's compiling, Python compiles just the modules that are imported.
$(DEMO_INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing what the demo needs into .venv ('make install' adds the rest) ..." >&2
	@$(PIP) --no-compile --no-warn-conflicts $(DEMO_NEEDS)
	@$(PIP) --no-deps --editable .
	@touch $@

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing hubenv with every extra into .venv ..." >&2
	@$(PIP) --editable '.[dev]'
	@touch $@ $(DEMO_INSTALLED)
