# The entry points. CMake does the building, and .ci/ holds the scripts.
#
#   make                  build/replibed and build/replibed-node
#   make demo             five nodes, a partition, conflicting edits and a kill -9
#   make install          the programs and their files; PREFIX=$HOME/.local needs no root
#   make deb              a Debian package, in build/
#   make test             the tests but those in containers; TESTS=proxy picks any by name
#   make test-containers  the image, Compose, --mode docker, and the package on a clean Debian
#   make test-threads     the threaded code, under ThreadSanitizer
#   make bench            the benchmarks; BENCH='latency --scale 0.1' passes arguments
#   make fuzz             the fuzzers; FUZZ=nets picks some, and FUZZ_TIME=600 is seconds for each
#   make lint             format, warnings, clang-tidy and shellcheck
#   make image            the Docker image, even where Debian's cannot be pulled
#   make clean            removes the build directories
#
# All but the last two install the Debian packages that they lack.

BUILD ?= build
LINT_BUILD ?= build-lint
FUZZ_BUILD ?= build-fuzz
FUZZ_TIME ?= 60
JOBS ?= $(shell nproc)
CMAKE_FLAGS ?=
MAKEFLAGS += --no-print-directory
# Ninja starts one process for a file, where make starts three. Only a new directory heeds this.
export CMAKE_GENERATOR ?= Ninja
COMPILE = cmake --build $(BUILD) --parallel $(JOBS)
# One test more than there are cores, since some of them mostly wait.
CTEST = cd $(BUILD) && ctest --parallel $$(($(JOBS) > 1 ? $(JOBS) + 1 : 1)) --output-on-failure --no-tests=error

.PHONY: all everything configure demo install deb test test-containers test-threads bench fuzz \
	lint image clean
.NOTPARALLEL:

all: configure
	@$(COMPILE) --target product

# The tests and the benchmarks too.
everything: configure
	@$(COMPILE)

configure:
	@.ci/install-packages $(if $(findstring BUILD_TESTING=OFF,$(CMAKE_FLAGS)),product,build)
	@cmake -S . -B $(BUILD) --log-level=WARNING $(CMAKE_FLAGS)

demo: all
	$(BUILD)/replibed run fault/scenarios/demo.yaml

install: all
	umask 022 && cmake --install $(BUILD) $(if $(PREFIX),--prefix "$(PREFIX:~/%=$(HOME)/%)")

deb: all
	@.ci/install-packages deb
	cd $(BUILD) && cpack

test:
	@.ci/install-packages build test view || { .ci/install-packages build test && \
		echo "The tests that need Chromium will be skipped." >&2; }
	@$(MAKE) everything
	@.ci/fetch-promtool $(BUILD) || echo "The test that needs promtool will be skipped." >&2
	$(CTEST) $(if $(TESTS),-R '$(TESTS)',-LE docker)

test-containers: all
	@.ci/install-packages test deb
	@$(COMPILE) --target docker_test
	$(CTEST) -L docker

test-threads:
	@.ci/install-packages build test
	tests/threads.sh build-tsan $(JOBS)

bench: all
	@.ci/install-packages test
	@$(COMPILE) --target replibed-bench
	$(BUILD)/replibed-bench $(BENCH)

fuzz:
	@.ci/install-packages build fuzz
	@CC=clang cmake -S . -B $(FUZZ_BUILD) --log-level=WARNING $(CMAKE_FLAGS) \
	    -DREPLIBED_SANITIZE=fuzzer-no-link,address,undefined
	@cmake --build $(FUZZ_BUILD) --parallel $(JOBS) --target replibed-fuzz
	tests/fuzz/run.sh $(FUZZ_BUILD) $(FUZZ_TIME) $(FUZZ)

lint:
	@.ci/install-packages build lint
	@$(MAKE) all BUILD=$(LINT_BUILD) CMAKE_FLAGS=-DREPLIBED_WERROR=ON
	.ci/lint $(LINT_BUILD) $(JOBS)

image:
	@docker/build-image.sh

clean:
	rm -rf build build-asan build-fuzz build-lint build-tsan
