PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# uv is much quicker, but it does not read pip's settings, so pip stands by.
PIP = $(BIN)/pip install --quiet --disable-pip-version-check --editable $(1)
UV := $(shell command -v uv)
INSTALL = $(if $(UV),"$(UV)" pip install --quiet --compile-bytecode --python $(BIN)/python --editable $(1) ||) $(call PIP,$(1))

OLDEST := build/oldest
# A little of everything that leans on a library.
OLDEST_TESTS := \
  tests/cc_core/jit/test_numba_internals.py \
  tests/cc_core/packet/test_specialising.py::test_a_copy_has_the_switches_and_hooks_compiled_in \
  tests/sweeps/config/data_files/test_users_files.py \
  tests/sweeps/config/test_hydra_habits.py \
  tests/sweeps/config/test_input.py \
  tests/sweeps/config/test_plugins.py \
  tests/sweeps/execution/test_ray.py::test_the_python_function_starts_ray_twice_and_leaves_the_process_as_it_was \
  tests/sweeps/execution/test_ray_internals.py \
  tests/sweeps/search/test_search.py::test_two_objectives_give_a_front \
  tests/sweeps/storage/test_moving.py \
  tests/sweeps/storage/test_resume.py::test_widening_and_adding_seeds_or_an_axis_runs_only_what_is_missing \
  tests/sweeps/storage/test_upgrades.py::test_no_result_or_run_id_changes_without_a_new_result_version \
  tests/sweeps/tracking/test_mlflow.py::test_a_sweep_is_a_parent_with_a_child_for_each_point_and_never_two \
  tests/sweeps/tracking/test_mlflow.py::test_new_stores_are_whole_and_their_own_whatever_their_folder_is_called \
  tests/sweeps/verify/test_fluid_sweeps.py::test_the_user_can_name_the_points_to_check \
  tests/analysis/plotting/test_plot.py::test_a_figure_for_a_paper_fits_a_column_and_reads_in_grey \
  tests/analysis/plotting/test_plot.py::test_a_line_is_the_mean_over_seeds_and_its_band_students_interval \
  tests/analysis/plotting/test_plot.py::test_a_heat_map_holds_the_change_from_the_base \
  tests/analysis/report/test_report.py::test_the_tables_hold_means_and_student_intervals \
  tests/analysis/report/test_report.py::test_a_trace_is_drawn_and_wireshark_reads_it_as_tcp

.PHONY: demo test test-slow test-oldest lint docs bench install

demo: $(VENV)/.product
	$(BIN)/ccsweep run conf/demo.yaml out=results/demo stale=archive
	@printf '%s\n' "" "Next, after . $(BIN)/activate" \
	  "  Plot:             ccsweep plot results/demo y=share.swept x=queue_pkts hue=variant col=rtt_ms row=ack" \
	  "  Verify on Linux:  ccsweep linux build && ccsweep verify results/demo points=4" \
	  "  Your own sweep:   ccsweep run variant=cubic,bbr queue_bdp=0.5,2,8 count=4 steady=true seeds=5"

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadgroup -m slow

# Offline, in case an old Ray or MLflow is less quiet. Of the slow tests, only Ray's is wanted.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python .ci/offline.py $(OLDEST)/bin/pytest -n 2 --dist loadgroup \
	  -m "not slow or xdist_group" $(OLDEST_TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --config-file .ci/mkdocs.yml
	@echo "To read and search it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site"

bench: $(VENV)/.product
	$(BIN)/python -m benchmarks $(NAMES)

install: $(VENV)/.product

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ccsweep needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.product: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing ccsweep and its libraries in $(VENV); this takes a few minutes, once."
	$(call INSTALL,.)
	@touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing ccsweep and its test tools in $(VENV); this takes a few minutes, once."
	$(call INSTALL,'.[dev]')
	@touch $@ $(VENV)/.product

$(OLDEST)/.installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest.py > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check --no-compile -r $(OLDEST)/requirements.txt --editable .
	@touch $@
