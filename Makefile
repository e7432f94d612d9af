PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PEER := .venv/peer/bin/python
LOWEST := .venv/lowest

# The tests and benchmarks start many processes, and each would compile the product again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test check mutants lint docs bench lowest

run: .venv/product ## Serve the example plant. ARGS="--port 9000" passes options on.
	@exec $(BIN)/rbi serve --example $(ARGS)

test: .venv/tools ## Run every test, and say which were skipped for want of a program.
	@.ci/install-programs || command -v chromium-headless-shell chromium chromium-browser google-chrome >/dev/null || \
		$(BIN)/playwright install --only-shell chromium || true
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder -rfEs $(ARGS)

check: lint ## Lint, and the tests that need no server, in about a minute.
	$(BIN)/pytest --numprocesses auto --quiet rbi_service tests/engine tests/importer tests/library $(ARGS)

mutants: .venv/tools ## List the changes to the engine that no test notices. ARGS="damage/wall.py" picks a part.
	$(BIN)/python -m tools.mutation $(ARGS)

lint: .venv/tools ## Check style, types and the direction of imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/tools ## Write the generated pages of the manual.
	$(BIN)/python tools/reference.py
	$(BIN)/python -m tools.validation

bench: .venv/tools ## Measure the speed targets. ARGS="release --against REF" only compares with a git ref.
	@$(MAKE) --silent .venv/peer/ready || echo "api581-engine needs Python 3.12, so the comparison is left out."
	@PEER_PYTHON=$$(test -e .venv/peer/ready && echo $(PEER)) $(BIN)/python -m benchmarks $(ARGS)

lowest: .venv/tools ## Run every test with the lowest version of each dependency that pyproject.toml allows.
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	@# The test tools come at their newest, and may not move what is being tried.
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) --exclude-editable >$(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/versions.txt --editable '.[dev]'
	$(LOWEST)/bin/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -rfEs $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	@$(INSTALL) --editable .
	@touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/product

.venv/peer/ready:
	PYENV_VERSION=3.12 python3.12 -m venv .venv/peer
	$(PEER) -m pip install --quiet api581-engine==0.1.4
	touch $@
