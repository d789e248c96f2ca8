PYTHON ?= python3
BIN := .venv/bin
# Mininet needs root. Without it, the demo and the tests say what they leave out.
SUDO := $(shell [ "$$(id -u)" != 0 ] && [ "$$(uname)" = Linux ] && command -v sudo)
AS_ROOT := $(if $(SUDO),$(SUDO) env CI="$(CI)" PYTHONDONTWRITEBYTECODE=1)
# Editing one of these makes `setup` compile it again.
COMPILED := $(wildcard optical_model/*.pxd optical_model/algorithms/*/*.pxd)

.PHONY: setup demo test lint bench constraints

setup:
	@PYTHON=$(PYTHON) scripts/system-packages
	@$(MAKE) --no-print-directory .venv/installed

.venv/installed: setup.cfg setup.py constraints.txt $(COMPILED) $(COMPILED:.pxd=.py)
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --upgrade 'pip>=25.3'
	$(BIN)/python -m pip install --quiet --constraint constraints.txt \
		--build-constraint build-constraints.txt --editable '.[ryu,exact,dask,etcd,gnpy,dev]'
	$(BIN)/lightforest doctor --fix || true
	touch $@

# Only what the demo needs: no Ryu (it runs on os-ken), no test tools, and nothing compiled.
.venv/demo: setup.cfg constraints.txt
	@echo "Installing what the demo needs into .venv"
	rm -f $(COMPILED:.pxd=.*.so)
	$(PYTHON) -m venv .venv
	LIGHTFOREST_COMPILE=no $(BIN)/python -m pip install --quiet --no-compile \
		--disable-pip-version-check --constraint constraints.txt --editable .
	@# This leaves bytecode for the modules in use, since root is told to write none.
	$(BIN)/python -c 'import controller_app.app, lightforest.commands.demo' 2>/dev/null || true
	touch $@

demo:
	@PYTHON=$(PYTHON) scripts/system-packages --demo
	@$(MAKE) --silent $(or $(wildcard .venv/installed),.venv/demo)
	$(AS_ROOT) $(BIN)/lightforest demo $(ARGS)

test: setup
	@scripts/system-packages --tests
	$(AS_ROOT) scripts/keep-owner $(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks.routing
	$(BIN)/python -m benchmarks.steiner $(STEINER)
	$(BIN)/python -m benchmarks.churn
	$(BIN)/python -m benchmarks.signal_quality
	$(BIN)/python -m benchmarks.scale
	@scripts/system-packages --tests
	$(AS_ROOT) $(BIN)/python -m benchmarks.controller
	$(AS_ROOT) $(BIN)/python -m benchmarks.darkness

# Pins the newest versions for every supported Python. Needs uv.
constraints:
	echo pip | uv pip compile setup.cfg - --all-extras --universal --python-version 3.10 \
		--build-constraint build-constraints.txt --no-header --no-annotate --upgrade --quiet \
		--output-file constraints.txt
