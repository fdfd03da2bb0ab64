PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo docs pictures browser test test-quick test-slow test-all lint format gpu-compiler wheel-check lowest-check python312-check

demo: .venv/.library  ## Thirty seeds of MOEA/D-AWA on ZDT3; fronts and plots go to out/demo
	$(BIN)/jmoead run zdt3 --algorithm moead_awa --seeds 30 --out out/demo --overwrite

docs: .venv/.docs  ## The manual as a site, in out/site; a broken link fails it
	rm -rf out/site
	$(BIN)/python docs/site/build.py out/site
	@echo "Open out/site/index.html"

pictures: .venv/.tests browser  ## Redraw docs/pictures
	$(BIN)/python -m experiments picture

test: .venv/.tests  ## Lint, types and direction of imports, beside the quick tests
	@$(MAKE) --no-print-directory --jobs 2 lint test-quick

test-quick: .venv/.tests
	$(PYTEST) -m "not slow"

test-slow: gpu-compiler browser  ## The tests that `make test` leaves out
	$(PYTEST) -m slow

test-all: lint gpu-compiler browser  ## Both tiers in one go, which lets them share compilations
	$(PYTEST)

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.tests
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

gpu-compiler: .venv/.tests  ## XLA's plugin for GPUs, which compiles without one; Linux only
	bash .ci/install-gpu-compiler

browser:  ## Chromium, from apt if it is missing and you are root
	bash .ci/install-browser

wheel-check: .venv/.tests  ## Install a wheel and a git URL elsewhere and run the main job
	PYTHON="$(PYTHON)" bash .ci/check-package

lowest-check:  ## Install the oldest dependencies allowed and check that they run cleanly
	PYTHON="$(PYTHON)" bash .ci/check-lowest

python312-check:  ## A short pass on Python 3.12, which gets a newer JAX, if it is present
	bash .ci/check-python312

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jmoead needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.library: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/.library

.venv/.tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,docs]'
	touch $@ .venv/.library .venv/.docs
