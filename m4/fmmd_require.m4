# FMMD_REQUIRE(PREFIX, MODULE): PKG_CHECK_MODULES, with a failure that says what to do.
AC_DEFUN([FMMD_REQUIRE],
  [PKG_CHECK_MODULES([$1], [$2], [],
    [AC_MSG_ERROR([pkg-config cannot find $2; scripts/deps installs or lists what is needed])])])
