PYTHON ?= python3
FUZZ_SECONDS ?= 300

BIN := .venv/bin
PINS := requirements/dev.txt
INSTALL := pip install --quiet --constraint $(PINS)
INSTALL_TOOLS := install --quiet --no-compile --constraint $(PINS) pip maturin
DEVELOP := VIRTUAL_ENV=$(CURDIR)/.venv PIP_CONSTRAINT=$(CURDIR)/$(PINS) \
	$(BIN)/maturin develop --profile checkout
UV_INSTALL = $(BIN)/uv pip install --quiet --compile-bytecode --python .venv-$*
PYTEST := pytest --quiet --numprocesses auto --maxprocesses 8 --dist worksteal
FUZZ_OPTIONS := --fuzz-dir rust/fuzz --sanitizer none --debug-assertions
FUZZ_TARGETS ?= $(basename $(notdir $(wildcard rust/fuzz/targets/*.rs)))

.PHONY: demo test test-lowest test-newest lint format build wheel try-wheel bench growth \
	fuzz fuzz-tools fixtures lock docs first-libraries first-core

export PIP_DISABLE_PIP_VERSION_CHECK := 1
# Each command should find the bytecode that the one before it wrote.
export PYTHONDONTWRITEBYTECODE :=

demo: build
	rm -rf build/demo
	$(BIN)/estran nest fixtures/hycom --mesh fixtures/adcirc/fort.14 --levels 11 --igc 1 --h0 5 \
		--fort15 new --plot -o build/demo
	$(BIN)/estran info fixtures/fa/forecast+0001.fa
	$(BIN)/estran plot fixtures/fa/forecast+0001.fa MSLPRESSURE -o build/demo/pressure.png
	@echo "The results are in build/demo:" $$(ls build/demo)
	@echo "With ADCIRC installed, run them: cd build/demo && adcirc"

test: .venv/ready build
	@echo "Testing the Rust core, then the Python package: about three minutes on two cores."
	cargo test --locked --quiet --package estran-core
	$(BIN)/$(PYTEST)

# The tests start many processes, and each should leave the other cores alone.
test test-lowest test-newest: export OPENBLAS_NUM_THREADS := 1

test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest

# The package's dependencies are chosen first and alone, as a user's are. The reference libraries
# must then do with them: EPyGrAM would pin netCDF4 and ecCodes.
test-lowest test-newest: test-%: wheel $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) .venv-$*
	$(UV_INSTALL) --resolution $(RESOLUTION) --only-binary :all: --all-extras -r pyproject.toml
	$(BIN)/uv pip freeze --quiet --python .venv-$* > .venv-$*/chosen.txt
	$(UV_INSTALL) --overrides .venv-$*/chosen.txt -r requirements/dev.in dist/*.whl
	.venv-$*/bin/$(PYTEST)

lint: .venv/ready
	cargo fmt --all --check
	cargo fmt --manifest-path rust/fuzz/Cargo.toml --check
	cargo clippy --locked --quiet --all-targets -- --deny warnings
	cargo clippy --locked --quiet --manifest-path rust/fuzz/Cargo.toml --target-dir target -- --deny warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache

format: .venv/ready
	cargo fmt --all
	cargo fmt --manifest-path rust/fuzz/Cargo.toml
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format

build: .venv/runtime
	$(DEVELOP) --extras plot --quiet > /dev/null

# Enough to run the demo, on any platform. The libraries install while the core compiles.
# A recent pip takes half the time of Python's own, which is set up only if no other can fetch it.
.venv/runtime:
	@echo "First run: installing the Python libraries and compiling the Rust core."
	@echo "This takes about a minute on two cores. Later runs start at once."
	$(PYTHON) -m venv --without-pip .venv
	$(PYTHON) -m pip --python .venv $(INSTALL_TOOLS) 2> /dev/null \
		|| { $(BIN)/python -m ensurepip > /dev/null && $(BIN)/python -m pip $(INSTALL_TOOLS); }
	@$(MAKE) --no-print-directory --jobs 2 first-libraries first-core
	touch $@

# Little of each library is used, so an import writes the bytecode, and matplotlib's list of fonts.
first-libraries:
	@$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*p["dependencies"], *p["optional-dependencies"]["plot"], sep="\n")' \
		| $(BIN)/$(INSTALL) --no-compile --requirement /dev/stdin
	@$(BIN)/python -c 'import matplotlib.figure, scipy.spatial, typer, xarray'

first-core:
	$(DEVELOP) --skip-install

# The reference libraries and the linters too.
.venv/ready: $(PINS) | .venv/runtime
	@echo "Installing the reference libraries and the linters: about half a minute, once."
	$(BIN)/pip install --quiet --no-deps --no-compile --requirement $(PINS)
	touch $@

$(BIN)/uv: | .venv/runtime
	$(BIN)/pip install --quiet uv

# Zig links against glibc 2.17, whatever this machine has. No Rust runs on an older one.
wheel: .venv/ready
	rm -rf dist
	PATH="$(CURDIR)/$(BIN):$$PATH" maturin build --release --quiet --out dist \
		--zig --compatibility manylinux2014
	$(BIN)/maturin sdist --out dist

# PACKAGE may also be the source distribution, or git+file://localhost$(CURDIR).
try-wheel: wheel
	$(BIN)/python -m tests.try_install $(or $(PACKAGE),dist/*.whl)

bench: wheel
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/$(INSTALL) --requirement requirements/bench.in dist/*.whl
	.venv-bench/bin/pip install --quiet --force-reinstall --no-deps dist/*.whl
	.venv-bench/bin/python -m benchmarks $(BENCH)

growth: build
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.nest_growth

docs: .venv-docs/ready
	NO_MKDOCS_2_WARNING=1 .venv-docs/bin/mkdocs build
	.venv-docs/bin/python -m tests.api_page build/site/api.html
	@echo "To read and search it: $(PYTHON) -m http.server --bind 127.0.0.1 --directory build/site"

.venv-docs/ready: requirements/docs.txt
	$(PYTHON) -m venv .venv-docs
	.venv-docs/bin/pip install --quiet --no-deps --requirement $<
	touch $@

fuzz: $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz-%: fuzz-tools
	cargo fuzz run $(FUZZ_OPTIONS) $* -- -max_total_time=$(FUZZ_SECONDS) -timeout=10

fuzz-tools: build
	cargo fuzz --version > /dev/null 2>&1 || cargo install --locked cargo-fuzz
	$(BIN)/python rust/fuzz/seed.py
	cargo fuzz build $(FUZZ_OPTIONS)

fixtures: .venv/ready build
	$(BIN)/python fixtures/make.py

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --no-header --no-annotate --universal --python-version 3.11 \
		--all-extras pyproject.toml requirements/dev.in --output-file $(PINS)
	$(BIN)/uv pip compile --quiet --no-header --no-annotate --universal --python-version 3.11 \
		requirements/docs.in --output-file requirements/docs.txt
