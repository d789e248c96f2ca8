PYTHON ?= python3
BIN := .venv/bin
# Mininet needs root. Without it, the demo and the tests say what they leave out.
SUDO := $(shell [ "$$(id -u)" != 0 ] && [ "$$(uname)" = Linux ] && command -v sudo)
AS_ROOT := $(if $(SUDO),$(SUDO) env CI="$(CI)" PYTHONDONTWRITEBYTECODE=1)
# Editing one of these makes `setup` compile it again.
COMPILED := $(shell find optical_model lightforest -name '*.pxd')
# One that is left from an older checkout would be imported in place of the source.
REMOVE_COMPILED := find optical_model lightforest -name '*.so' -delete
# `doctor --fix` copies this into the environment.
SHIM := controller_app/runtime/shim.py

.PHONY: setup demo quick test test-kernel lint docs bench constraints

setup:
	@PYTHON=$(PYTHON) scripts/system-packages
	@$(MAKE) --no-print-directory .venv/installed

.venv/installed: setup.cfg setup.py constraints.txt $(SHIM) $(COMPILED) $(COMPILED:.pxd=.py)
	$(REMOVE_COMPILED)
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --upgrade 'pip>=25.3'
	$(BIN)/python -m pip install --quiet --constraint constraints.txt \
		--build-constraint build-constraints.txt --editable '.[ryu,exact,dask,etcd,gnpy,gym,docs,dev]'
	$(BIN)/lightforest doctor --fix || true
	touch $@

# Only what the demo needs: no extra but Ryu, no test tools, and nothing compiled.
# Ryu comes as source, so it is built while the rest installs. To save upgrading pip, its build
# constraint is given in both ways: the first is for pip before 25.3.
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
.venv/demo: $(SHIM) setup.cfg constraints.txt build-constraints.txt Makefile
	@echo "Installing Ryu and what else the demo needs into .venv"
	$(REMOVE_COMPILED)
	$(PYTHON) -m venv .venv
	PIP_CONSTRAINT=build-constraints.txt PIP_BUILD_CONSTRAINT=build-constraints.txt \
		$(PIP) wheel --use-pep517 --no-deps --wheel-dir .venv/wheels \
		$$(grep '^ryu==' constraints.txt) & \
	LIGHTFOREST_COMPILE=no $(PIP) install --no-compile --constraint constraints.txt --editable .; \
	status=$$?; wait $$! && exit $$status
	$(PIP) install --no-compile --constraint constraints.txt .venv/wheels/ryu-*.whl
	@# These also leave bytecode for the modules in use, since root is told to write none.
	PYTHONDONTWRITEBYTECODE= $(BIN)/lightforest doctor --fix >/dev/null || true
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -c 'import lightforest.commands.demo'
	touch $@

demo:
	@PYTHON=$(PYTHON) scripts/system-packages --demo
	@$(MAKE) --silent $(or $(wildcard .venv/installed),.venv/demo)
	$(AS_ROOT) $(BIN)/lightforest demo $(ARGS)

# It installs no system package, so it never asks for root.
quick: .venv/installed
	$(BIN)/python -m pytest --numprocesses 2 -m "not emulation and not slow" $(ARGS)

test: setup
	@scripts/system-packages --tests
	$(AS_ROOT) scripts/keep-owner $(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

# The real-switch tests again, in a virtual machine. It is slow, so CI leaves it out.
test-kernel: setup
	@scripts/system-packages --tests
	@scripts/system-packages --kernel
	scripts/test-kernel $(BIN)/python $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs
	@echo "The manual and the reference are in build/docs/index.html"

bench: setup
	$(BIN)/python -m benchmarks.routing
	$(BIN)/python -m benchmarks.steiner $(STEINER)
	$(BIN)/python -m benchmarks.fibre_pairs
	$(BIN)/lightforest reproduce deeprmsa
	$(BIN)/python -m benchmarks.tied_paths
	$(BIN)/lightforest reproduce loads --out results/loads
	$(BIN)/python -m benchmarks.flexible_grid
	$(BIN)/python -m benchmarks.simulator
	$(BIN)/lightforest reproduce rearranging --out results/rearranging
	$(BIN)/lightforest reproduce converters --out results/converters --figures svg
	$(BIN)/python -m benchmarks.rearranging
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.protection
	$(BIN)/python -m benchmarks.regenerators
	$(BIN)/python -m benchmarks.churn
	$(BIN)/python -m benchmarks.signal_quality
	$(BIN)/python -m benchmarks.true_reach
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.stalls
	@scripts/system-packages --tests
	$(AS_ROOT) $(BIN)/python -m benchmarks.controller
	$(AS_ROOT) $(BIN)/python -m benchmarks.darkness
	$(AS_ROOT) $(BIN)/python -m benchmarks.waiting_for_room
	$(AS_ROOT) $(BIN)/python -m benchmarks.draining

# Pins the newest versions for every supported Python. Needs uv.
constraints:
	echo pip | uv pip compile setup.cfg - --all-extras --universal --python-version 3.10 \
		--build-constraint build-constraints.txt --no-header --no-annotate --upgrade --quiet \
		--output-file constraints.txt
