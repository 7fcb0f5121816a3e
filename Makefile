PYTHON ?= python3
BIN := .venv/bin
# The matrices are small: BLAS threads only get in each other's way.
export OPENBLAS_NUM_THREADS := 1

.PHONY: install demo test validate lint types layers staged bench installs reference

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: install
	$(BIN)/thermoflow run tes --out out/tes

test: install
	$(BIN)/python -m pytest -q -n 2

validate: install
	$(BIN)/python -m pytest -q -n 2 -m slow

bench: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev,bench]"
	$(BIN)/python benchmarks $(ONLY)

# Needs the network, and the committed state of the checkout.
installs:
	.ci/installs

reference: install
	$(BIN)/python docs/reference.py

lint: types layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The checkers cannot follow setuptools' package-dir, so they read a tree of links laid out like the wheel.
staged: install
	mkdir -p build/typed/thermoflow
	find build/typed/thermoflow -maxdepth 1 -xtype l -delete
	ln -sfn -t build/typed/thermoflow $(CURDIR)/thermoflow/* $(CURDIR)/components $(CURDIR)/systems

types: staged
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p thermoflow

layers: staged
	cd build/typed && ../../$(BIN)/python -c "from importlinter.cli import lint_imports_command as main; main()" \
		../../pyproject.toml --no-cache --no-logo
