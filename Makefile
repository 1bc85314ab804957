PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: build test lint format lock

$(VENV)/ready: requirements/dev.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-deps --requirement $<
	touch $@

build: $(VENV)/ready
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --release --quiet > /dev/null

test: build
	cargo test --locked --quiet --package estran-core
	$(BIN)/pytest --quiet

lint: $(VENV)/ready
	cargo fmt --all --check
	cargo clippy --locked --quiet --all-targets -- --deny warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
