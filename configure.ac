AC_PREREQ([2.69])
AC_INIT([fmmd], [0.2.0])
AC_CONFIG_SRCDIR([include/fmmd/fmm.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
LT_INIT([disable-static])
AC_OPENMP
AS_IF([test -z "$OPENMP_CFLAGS"],
      [AC_MSG_ERROR([$CC has no OpenMP; with Clang, install libomp-dev])])

FMMD_REQUIRE([OPENBLAS], [openblas])
FMMD_REQUIRE([MICROHTTPD], [libmicrohttpd >= 0.9.73])
FMMD_REQUIRE([JANSSON], [jansson >= 2.12])
# On Debian, `hdf5` becomes the parallel library once PETSc or the like installs that, and the daemon
# would then link MPI.
PKG_CHECK_EXISTS([hdf5-serial], [hdf5=hdf5-serial], [hdf5=hdf5])
FMMD_REQUIRE([HDF5], [$hdf5 >= 1.10])
FMMD_REQUIRE([CURL], [libcurl >= 7.68])
FMMD_REQUIRE([NETTLE], [nettle])
FMMD_REQUIRE([XXHASH], [libxxhash >= 0.8])
FMMD_REQUIRE([ZLIB], [zlib >= 1.2.11])
FMMD_REQUIRE([LIBZIP], [libzip >= 1.5])
AC_ARG_WITH([mpi], [AS_HELP_STRING([--without-mpi], [leave out fmmd-mpi, even if Open MPI is found])])
have_mpi=no
AS_IF([test "$with_mpi" = yes], [FMMD_REQUIRE([MPI], [ompi-c >= 3])
       have_mpi=yes],
      [test "$with_mpi" != no], [PKG_CHECK_MODULES([MPI], [ompi-c >= 3], [have_mpi=yes], [:])])
AM_CONDITIONAL([HAVE_MPI], [test "$have_mpi" = yes])
PKG_CHECK_MODULES([CHECK], [check >= 0.15], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

FMMD_ISA([avx2], [AVX2], [x86_64])
FMMD_ISA([avx512], [AVX512], [x86_64])
FMMD_ISA([neon], [NEON], [aarch64])

# GCC keeps the order of the source unless told otherwise. Interleaving the independent pairs of a
# loop makes it up to a fifth faster. Tracking the variables of those loops for a debugger would add
# half to the time that they take to compile.
AC_CHECK_DECL([__clang__], [],
              [SCHEDULE_CFLAGS="-fschedule-insns -fsched-pressure -fno-var-tracking"])
AC_SUBST([SCHEDULE_CFLAGS])

# The fuzzers need Clang and sanitizers. ThreadSanitizer cannot be combined with those.
AC_ARG_ENABLE([fuzzers], [AS_HELP_STRING([--enable-fuzzers], [build the libFuzzer targets])])
AM_CONDITIONAL([FUZZERS], [test "$enable_fuzzers" = yes])
AC_MSG_CHECKING([for ThreadSanitizer])
usual_cflags=$CFLAGS
CFLAGS="$CFLAGS -fsanitize=thread"
AC_LINK_IFELSE([AC_LANG_PROGRAM()], [have_tsan=yes], [have_tsan=no])
CFLAGS=$usual_cflags
AC_MSG_RESULT([$have_tsan])
AM_CONDITIONAL([HAVE_TSAN], [test "$have_tsan" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
WARNING_CFLAGS="-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla"
# Hints to unroll and to vectorise are only that, but Clang warns of each that it does not take.
AS_IF([test "$ac_cv_have_decl___clang__" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Wno-pass-failed"])
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

# For the CMake package, which a project for another word size must pass over.
AC_CHECK_SIZEOF([void *])
AC_SUBST([POINTER_BYTES], [$ac_cv_sizeof_void_p])

AC_CONFIG_FILES([Makefile clients/c/fmmd-client.pc src/fmmd.pc src/distributed/fmmd-mpi.pc])
AC_OUTPUT
