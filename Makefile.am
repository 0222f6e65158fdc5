# One non-recursive build. Each part lists its own files in a fragment.
ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir)/include -I$(top_srcdir)/src
# Results must not depend on where a compiler chooses to fuse a multiplication and an addition.
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden -ffp-contract=off -fno-math-errno \
	$(WARNING_CFLAGS)

bin_PROGRAMS =
noinst_PROGRAMS =
EXTRA_PROGRAMS =
check_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
pkginclude_HEADERS = include/fmmd/types.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA =
dist_man_MANS =
# MPI ranks wait by yielding, so beside another busy program they would hardly move.
SHARING_TESTS =
LONE_TESTS =
TESTS = $(SHARING_TESTS) $(LONE_TESTS)
TEST_EXTENSIONS = .py .fuzzer .ranks
CLEANFILES =
EXTRA_DIST = .dockerignore LICENSE deploy scripts
dist_doc_DATA = CITATION.cff CONTRIBUTING.md README.md deploy/nginx.conf
manualdir = $(docdir)/docs
dist_manual_DATA = docs/architecture.md docs/c-client.md docs/c-engine.md docs/c-mpi.md \
	docs/daemon.md docs/deploy.md docs/distributed.md docs/fmmctl.md docs/http-api.md \
	docs/cmake.md docs/drop-ins.md docs/extending.md docs/files.md docs/fortran.md docs/petsc.md \
	docs/kernels.md docs/limits.md docs/lists.svg docs/method.md docs/mirrors.svg docs/page.png \
	docs/performance.md docs/periodic.md docs/python.md docs/surfaces.svg \
	docs/tolerance.md docs/tutorial.md

include src/base/base.am
include src/engine.am
include src/distributed/distributed.am
include src/wire/wire.am
include src/store/store.am
include src/page/page.am
include tests/service/service.am
include clients/c/client.am
include clients/cmake/cmake.am
include clients/fortran/fortran.am
include clients/examples/examples.am
include src/daemon/daemon.am
include src/cluster/cluster.am
include clients/cli/cli.am
include clients/python/python.am
include tests/service/client.am
include tests/unit/unit.am
include tests/distributed/distributed.am
include tests/fuzz/fuzz.am
include tests/fortran/fortran.am
include tests/install/install.am
include tests/python/python.am
include tests/bench/bench.am
