# Needs only Python 3.11 or newer. PYTHON picks one; ARGS goes to the command, as in: make demo ARGS="--port 8080"
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p $(NEW_ENOUGH) 2>/dev/null && echo $$p && exit; done; echo python3)
PIP_ZIPAPP ?= https://bootstrap.pypa.io/pip/pip.pyz
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt

.PHONY: help install demo test lint bench

help:
	@echo 'make demo     install, then run a simulated plant'
	@echo 'make install  install only; the command is then $(BIN)/wattprint'
	@echo 'make test     run the tests'
	@echo 'make lint     check style, types and layers'
	@echo 'make bench    run the benchmarks'

install: .venv/.installed

demo: .venv/.installed
	@exec $(BIN)/wattprint demo $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing Wattprint into .venv (about a minute)'
	@$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing Wattprint and its test tools into .venv'
	@# uv is ten times faster, but does not read pip's settings, such as a company's mirror.
	@{ $(INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python -c constraints.txt -e '.[dev]'; } \
		|| $(INSTALL) -e '.[dev]'
	@# Its upper bounds on httpx and typer would hold back ours. It works with them, as its test shows.
	@$(INSTALL) --no-deps openapi-python-client
	@touch $@ .venv/.installed

# Debian and Ubuntu ship Python without ensurepip. Then the system's pip serves, or else pip's own single-file build.
$(BIN)/pip:
	@$(PYTHON) $(NEW_ENOUGH) 2>/dev/null || { \
		found=$$($(PYTHON) --version 2>&1) || found='not installed'; \
		echo "Wattprint needs Python 3.11 or newer, and $(PYTHON) is $$found." \
			'Install a newer one, or name it: make demo PYTHON=/path/to/python3' >&2; exit 1; }
	@$(PYTHON) -m venv --without-pip .venv
	@$(BIN)/python -m ensurepip --default-pip >/dev/null 2>&1 \
		|| $(PYTHON) -m pip --python $(BIN)/python install --quiet pip 2>/dev/null \
		|| { $(BIN)/python -c 'import sys, urllib.request as r; r.urlretrieve(*sys.argv[1:])' \
				'$(PIP_ZIPAPP)' .venv/pip.pyz 2>/dev/null \
			&& $(BIN)/python .venv/pip.pyz install --quiet pip; } \
		|| { echo 'This Python has no pip, and none could be fetched. Check the internet connection,' \
			'or on Debian and Ubuntu run: sudo apt install python3-venv' >&2; exit 1; }
