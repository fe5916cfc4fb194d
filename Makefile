PYTHON ?= python3
BIN := .venv/bin
# What `make test-torch` installs first. Any other PyTorch will do, such as TORCH=torch.
TORCH ?= torch==2.13.0

.PHONY: demo test test-torch test-release bench reference

demo: .venv/installed
	$(BIN)/sionna-gscl reproduce --quick --out figures

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -n 2 --dist worksteal

test-torch: .venv-torch/installed
	.venv-torch/bin/pytest -n 2 --dist worksteal

test-release: .venv/installed .venv-torch/installed
	$(BIN)/pytest -n 2 --dist worksteal --thorough
	.venv-torch/bin/pytest -n 2 --dist worksteal --thorough

bench: .venv/installed .venv-torch/installed
	$(BIN)/python benchmarks/speed.py --write

reference: .venv/installed
	$(BIN)/python docs/make_reference.py

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-torch/installed: packaging/torch/pyproject.toml
	test -x .venv-torch/bin/python || $(PYTHON) -m venv .venv-torch
	.venv-torch/bin/python -m pip install --quiet '$(TORCH)'
	.venv-torch/bin/python -m pip install --quiet --editable './packaging/torch[dev]'
	touch $@
