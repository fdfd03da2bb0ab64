PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format wheel-check lowest-check

demo: .venv/.library  ## Thirty seeds of MOEA/D-AWA on ZDT3; fronts and a plot go to out/demo
	$(BIN)/jmoead run zdt3 --algorithm moead_awa --seeds 30 --out out/demo --overwrite

test: lint  ## Lint, types, direction of imports, then every test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.tests
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

wheel-check: .venv/.tests  ## Install a wheel and a git URL elsewhere and run the main job
	PYTHON="$(PYTHON)" bash .ci/check-package

lowest-check:  ## Install the oldest dependencies allowed and check that they run cleanly
	PYTHON="$(PYTHON)" bash .ci/check-lowest

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jmoead needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.library: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/.library
