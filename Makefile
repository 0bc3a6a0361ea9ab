PYTHON ?= python3
# ON, as in CI, makes a compiler warning an error.
WERROR ?= OFF
BIN := .venv/bin
WITH_BIN := PATH="$(CURDIR)/$(BIN):$$PATH"
CMAKE := PATH="$$PATH:$(CURDIR)/$(BIN)" cmake
NATIVE := $(shell find core bindings/python bindings/hdf5 -type f)

.PHONY: setup demo lint test test-hosts gdal install-gdal web lint-web clean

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

# Needs system packages, and names any that is missing. See docs/hosts.md.
test-hosts: setup gdal web lint-web .venv/playwright
	$(BIN)/pytest -q tests/hosts

# It needs no Python. Without a CMake of the system's, it takes that of `make setup`.
gdal:
	@$(CMAKE) --version >/dev/null 2>&1 || { echo "Needs CMake: install the package cmake" >&2; exit 1; }
	$(CMAKE) -S bindings/gdal -B build/gdal -DFRACCODEC_WERROR=$(WERROR)
	MAKEFLAGS=--no-print-directory $(CMAKE) --build build/gdal --parallel $(shell getconf _NPROCESSORS_ONLN)
	@echo "To use it here: export GDAL_DRIVER_PATH=$(CURDIR)/build/gdal. For everyone: sudo make install-gdal"

install-gdal: gdal
	$(CMAKE) --install build/gdal

# The npm package in bindings/web, and its example as a static site. See docs/web.md.
WEB := bindings/web
SITE := build/web/site
web: $(WEB)/node_modules/.package-lock.json build/web/systems.json $(SITE)/canyon.frac
	@command -v emcmake >/dev/null || { echo "Needs Emscripten: install the package emscripten" >&2; exit 1; }
	PATH="$$PATH:$(CURDIR)/$(BIN)" emcmake cmake -S $(WEB) -B build/web -DFRACCODEC_WERROR=$(WERROR) -DCMAKE_CXX_COMPILER_LAUNCHER=
	MAKEFLAGS=--no-print-directory $(CMAKE) --build build/web --parallel $(shell getconf _NPROCESSORS_ONLN)
	cd $(WEB) && rm -rf dist && npx tsc && node build.js
	@echo "To see the example: $(PYTHON) -m http.server --bind 127.0.0.1 --directory $(SITE)"

lint-web: $(WEB)/node_modules/.package-lock.json
	cd $(WEB) && npx tsc --noEmit --emitDeclarationOnly false
	$(WEB)/node_modules/.bin/eslint --config $(WEB)/eslint.config.js --max-warnings 0 .

$(WEB)/node_modules/.package-lock.json: $(WEB)/package-lock.json
	@command -v npm >/dev/null || { echo "Needs Node 20.19 or later, with npm" >&2; exit 1; }
	cd $(WEB) && npm ci --no-audit --no-fund --ignore-scripts --loglevel error

build/web/systems.json: $(WEB)/systems.py | .venv/core
	mkdir -p $(@D)
	$(BIN)/python $< $@

$(SITE)/canyon.frac: | .venv/core
	mkdir -p $(SITE)
	$(WITH_BIN) sh $(WEB)/samples.sh corpora $(SITE) >/dev/null

.venv/playwright: | .venv/tools
	$(BIN)/pip install --quiet --disable-pip-version-check 'playwright>=1.50'
	touch $@

clean:
	rm -rf .venv build demo dist $(WEB)/dist $(WEB)/node_modules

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
