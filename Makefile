PYTHON ?= python3
VENV ?= .venv
PEER_PYTHON ?= python3.12
PEER ?= .venv-peer
BIN := $(VENV)/bin
# The test workers share the cores, so each keeps to one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: demo paper test test-slow lint docs notebooks peer bench

demo: $(VENV)/.core
	$(BIN)/pl-penalty run heat-disk --algorithm lchs --output heat-disk.png
	$(BIN)/pl-penalty run heat-disk --algorithm walk --size 128 --output heat-disk-walk.png

paper: $(VENV)/.core
	$(BIN)/pl-penalty paper --output paper-figures

test: lint
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.dev $(VENV)/.other-solvers $(VENV)/.other-frameworks
	$(PYTEST) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs
	@echo "Open build/docs/index.html"

notebooks: $(VENV)/.demos
	$(BIN)/python demos/run_all.py
	$(BIN)/python docs/draw.py
	$(BIN)/pl-penalty run heat-disk --output docs/pictures/disk.png
	$(BIN)/pl-penalty run heat-disk --algorithm walk --size 128 --output docs/pictures/disk-walk.png

# The peers need Python 3.12 or later, and versions of Qiskit that the plugin does not take.
peer:
	$(PEER_PYTHON) -m venv $(PEER)
	$(PEER)/bin/python -m pip install --quiet 'nwqlib[aer]==1.0.3.post2'
	$(PEER_PYTHON) -m venv $(PEER)-qrisp
	$(PEER)-qrisp/bin/python -m pip install --quiet 'qrisp==0.9.10'
	$(PEER_PYTHON) -m venv $(PEER)-unitaria
	$(PEER)-unitaria/bin/python -m pip install --quiet 'unitaria==0.3.0'

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.peer $(PEER)/bin/python
	$(BIN)/python -m benchmarks.periodic $(PEER)-qrisp/bin/python
	$(BIN)/python -m benchmarks.poisson_box $(PEER)-unitaria/bin/python
	$(BIN)/python -m benchmarks.walk
	$(BIN)/python -m benchmarks.steady
	$(BIN)/python -m benchmarks.refusals
	$(BIN)/python -m benchmarks.gradients
	$(BIN)/python -m benchmarks.frames
	$(BIN)/python -m benchmarks.promise
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.cluster
	$(BIN)/python -m benchmarks.convergence
	$(BIN)/python -m benchmarks.surfaces
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.gates
	$(BIN)/python -m benchmarks.cost
	$(BIN)/python -m benchmarks.hardware

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "pl_penalty needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.docs $(VENV)/.demos $(VENV)/.other-solvers $(VENV)/.other-frameworks: \
		$(VENV)/.%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.core

$(VENV)/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev,qiskit,braket,dask,kokkos,xarray,meshio]'
	touch $@ $(VENV)/.core
