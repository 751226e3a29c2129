# make fly     fly a scenario through the node graph: SCENARIO=nominal ARGS="--seed 3"
# make test    ruff, mypy and every test: ARGS go to pytest
# make bench   measure the speed: ARGS=--short takes about seven minutes
# make fuzz    feed the parsers damaged input, a minute each: ARGS="csv --seconds 600"
# make gazebo  find Gazebo Harmonic, or else install it from conda-forge: 3 GB
# make models  write models/gazebo from the JSBSim models
# make docs    write docs/parameters.md from the declarations
# make clean   remove the environment and what was built, but no flight
#
# ROS is "system" if one is sourced, else "wheels" where they exist, else "none".

PYTHON ?= python3
SCENARIO ?= pitch-unstable-16
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

ifneq ($(ROS_DISTRO),)
ROS := system
else ifeq ($(shell uname -sm),Linux x86_64)
ROS := wheels
else
ROS := none
endif
ifeq ($(filter $(ROS),system wheels none),)
$(error ROS should be system, wheels or none, not "$(ROS)")
endif

CREATED := $(VENV)/created-$(ROS)-$(notdir $(PYTHON))
PINS := requirements/base.txt $(if $(filter wheels,$(ROS)),requirements/ros.txt)

# Python 3.10's last numpy puts an array's rank in its type, and mypy then rejects sound code.
OLD_NUMPY_TYPES = $(filter 3.10.%,$(shell $(BIN)/python --version))

# The wheels' start-up hook sets this. Inherited from another environment, it would stop ours.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: fly test bench fuzz gazebo models docs clean setup
.NOTPARALLEL:

fly: setup
	$(BIN)/l2f fly $(SCENARIO) $(ARGS)

# Reordered by their number of tests, the files of a few long flights would all come last.
test: setup $(VENV)/installed-dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(if $(OLD_NUMPY_TYPES),@echo 'mypy is left out: it needs Python 3.11 or later',$(BIN)/mypy)
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(if $(filter none,$(ROS)),--without-ros) $(ARGS)

bench: setup $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

fuzz: setup $(VENV)/installed-dev
	$(BIN)/python test/support/fuzzer.py $(ARGS)

gazebo: $(VENV)/installed
	@$(BIN)/python -m l2f_ros.simulator.gazebo.install

models: $(VENV)/installed
	$(BIN)/python -m l2f_ros.simulator.gazebo.models

docs: setup
	$(BIN)/python -m l2f_ros.ros.reference > $(VENV)/parameters.md
	mv $(VENV)/parameters.md docs/parameters.md

clean:
	rm -rf $(VENV) build install log dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

setup: $(VENV)/installed
ifneq ($(ROS),none)
	@$(BIN)/python -m l2f_ros.ros.interfaces
endif

# The wheels must not meet a system ROS, so a change between them, or of PYTHON, starts afresh.
$(CREATED):
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 10) or sys.exit("l2f_ros needs Python 3.10 or later: make PYTHON=python3.10")'
	$(PYTHON) -m venv $(if $(wildcard $(VENV)/created-*),--clear) $(if $(filter system,$(ROS)),--system-site-packages) $(VENV)
	@touch $@

$(VENV)/installed: $(CREATED) $(PINS) pyproject.toml setup.py
	@echo "Installing the dependencies (ROS: $(ROS)). This takes a minute or two, once."
	$(PIP) $(addprefix -r ,$(PINS)) -e .
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed requirements/dev.txt
	$(PIP) -c requirements/base.txt -r requirements/dev.txt
	@touch $@
