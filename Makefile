PYTHON ?= python3
# ON, as in CI, makes a compiler warning an error.
WERROR ?= OFF
BIN := .venv/bin
WITH_BIN := PATH="$(CURDIR)/$(BIN):$$PATH"
NATIVE := $(shell find core bindings/python -type f)

.PHONY: setup demo lint test clean

setup: .venv/installed

demo: .venv/core
	mkdir -p demo
	cd demo && $(WITH_BIN) sh ../tools/demo.sh ../corpora
	@echo "To run fraccodec yourself: . $(BIN)/activate"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/pytest -q

clean:
	rm -rf .venv build demo dist

.venv/tools:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check scikit-build-core nanobind cmake ninja
	touch $@

# The demo needs none of the extras, which take longer to download than all the rest.
.venv/installed: EXTRAS := [dev,plot,zarr,xarray,dask,bench]
.venv/core .venv/installed: .venv/tools pyproject.toml CMakeLists.txt $(NATIVE)
	@echo "Installing the dependencies and compiling the kernels. The first time takes a few minutes."
	$(WITH_BIN) $(BIN)/pip install --quiet --disable-pip-version-check --no-build-isolation \
		--config-settings=cmake.define.FRACCODEC_WERROR=$(WERROR) --editable '.$(EXTRAS)'
	$(BIN)/python -m nanobind.stubgen --quiet -m fraccodec._native.kernels -o fraccodec/_native/kernels.pyi
	$(BIN)/python -m compileall -q fraccodec
	touch .venv/core $@
