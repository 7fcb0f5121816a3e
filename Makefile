PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# The matrices are small: BLAS threads only get in each other's way.
export OPENBLAS_NUM_THREADS := 1

.PHONY: install demo test portable validate lint types layers staged bench installs reference docs

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: install
	$(BIN)/thermoflow run tes --solver highs --out out/tes

test: install
	$(BIN)/python -m pytest -q -n 2

# The tests as on a bare Windows machine: spawned processes, no compiler, and text that is not UTF-8 by default.
portable: install
	PATH="$(CURDIR)/$(BIN)" LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 \
		$(BIN)/python -m pytest -q --spawn $(or $(ONLY),-n 2)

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

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

lint: types layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The checkers cannot follow setuptools' package-dir, so they read a tree of links laid out like the wheel.
staged: install
	mkdir -p build/typed/thermoflow
	find build/typed/thermoflow -maxdepth 1 -type l -delete
	ln -s $(CURDIR)/thermoflow/* $(CURDIR)/components $(CURDIR)/systems build/typed/thermoflow

types: staged
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p thermoflow

layers: staged
	cd build/typed && ../../$(BIN)/python -c "from importlinter.cli import lint_imports_command as main; main()" \
		../../pyproject.toml --no-cache --no-logo
