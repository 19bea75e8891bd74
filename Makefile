PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt

.PHONY: demo kafka test test-slow install lint bench pins docs contract check-contract

demo: .venv/.installed
	@$(BIN)/meterroute demo $(ARGS)

kafka: .venv/.installed
	@$(BIN)/meterroute kafka $(ARGS)

# Tests on real servers mostly wait, so three at a time suit two cores. They share one compilation of the solver.
test: .venv/.dev
	$(BIN)/meterroute warm-up
	$(BIN)/python -m pytest $(or $(ARGS),--numprocesses 3 --dist loadfile)

test-slow: .venv/.dev
	$(BIN)/python -m pytest -m slow $(ARGS)

install: .venv/.installed

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA)) $(ARGS)

# All that is generated from the code. The tutorial's output needs Java and Maven; ARGS=tables leaves it out.
docs: contract
	$(BIN)/python -m tests.manual $(ARGS)

contract: .venv/.installed
	$(BIN)/python -m schemas.documents docs/contract
	$(BIN)/python -m meterroute.api.openapi docs/contract/openapi.json

# With AsyncAPI's own parser, which needs Node.js.
check-contract: .venv/.installed
	npm install --silent --no-save --no-package-lock --no-audit --ignore-scripts --prefix .venv/node @asyncapi/parser@3
	NODE_PATH=.venv/node/node_modules node .ci/check-asyncapi.cjs docs/contract/asyncapi.json

pins: .venv/.dev
	$(BIN)/uv pip compile --quiet --no-config --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file requirements.txt

# The solver needs only Numba, so it compiles while the other libraries are installed and the road engine compiles.
.venv/.installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "meterroute needs Python 3.11 or later; name one with make PYTHON=...")'
	@echo "Installing meterroute into .venv and compiling it; this takes about a minute, once."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP) numba
	@$(BIN)/python -c 'import solver; solver.warm_up()' >/dev/null 2>&1 & \
		$(PIP) --editable . && $(BIN)/python -c 'from consumers.travel import roads; roads.compile_now()' && wait
	@touch $@

.venv/.dev .venv/.bench .venv/.kerberos: .venv/.%: .venv/.installed
	@echo "Installing the $* tools into .venv."
	@$(PIP) --editable '.[$*]'
	@touch $@
