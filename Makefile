PYTHON ?= python3
BIN := .venv/bin
NATIVE := $(shell find fraccodec/_native -name '*.cpp' -o -name '*.hpp')

.PHONY: setup lint test

setup: .venv/installed

.venv/tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet scikit-build-core nanobind cmake ninja
	touch $@

.venv/installed: .venv/tools pyproject.toml CMakeLists.txt $(NATIVE)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pip install --quiet --no-build-isolation \
		--config-settings=cmake.define.FRACCODEC_WERROR=ON --editable '.[dev,plot,zarr,xarray,dask,bench]'
	$(BIN)/python -m nanobind.stubgen --quiet -m fraccodec._native.kernels -o fraccodec/_native/kernels.pyi
	touch $@

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/pytest -q
