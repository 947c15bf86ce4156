PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: help demo test lint trials test-ha test-image test-arm bench mosquitto clean

help:
	@echo "make demo     an attack and its alert, live; ARGS='--scenario home' for a fault and a cold room"
	@echo "make test     the tests (ARGS go to pytest)"
	@echo "make lint     ruff on all code, strict mypy on the source"
	@echo "make trials   the long forms of the tests: kills, restarts, fuzzing, a month, installs"
	@echo "make test-ha  against the current Home Assistant; needs Python 3.14 (HA_PYTHON) or micromamba"
	@echo "make test-image  the container, Compose and the app; needs root, buildah and mmdebstrap"
	@echo "make test-arm    as aarch64 under emulation; needs qemu-user-static and mmdebstrap"
	@echo "make bench    speed and memory beside paho and Node-RED (ARGS name benchmarks)"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "hubtrust needs Python 3.11 or later; name one with PYTHON=python3.11"; exit 1; }
	@echo "Making the environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.with-%: pyproject.toml | $(BIN)/pip
	@echo "Installing hubtrust[$*] into $(VENV)"
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

demo: $(VENV)/.with-demo
	@exec $(BIN)/hubtrust-sim demo $(ARGS)

mosquitto:
	@tests/install-mosquitto

# The tests start hundreds of agents. Where Python writes no bytecode, each would compile the source.
test: $(VENV)/.with-dev mosquitto
	@$(BIN)/python -m compileall -q agent devices_sim
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

trials: $(VENV)/.with-dev mosquitto
	$(BIN)/pytest -m full -rP $(ARGS)

test-ha: $(VENV)/.with-dev mosquitto
	$(BIN)/python -m tests.home_assistant.rig.install
	$(BIN)/pytest tests/home_assistant $(ARGS)

test-image test-arm: test-%: $(VENV)/.with-dev mosquitto
	$(BIN)/pytest -m '' -rP tests/deploy/trial_$*.py $(ARGS)

bench: $(VENV)/.with-dev mosquitto
	@if command -v npm >/dev/null && [ ! -d .venv-node-red/node_modules/node-red ]; then \
	  echo "Installing Node-RED 4 into .venv-node-red, as a peer to measure against"; \
	  npm install --silent --no-audit --no-fund --prefix .venv-node-red node-red@4; fi
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf $(VENV) .venv-ha .venv-node-red .venv-platforms build dist .mypy_cache .pytest_cache .ruff_cache
