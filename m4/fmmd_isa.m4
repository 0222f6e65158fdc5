# FMMD_ISA(name, NAME, CPU): on that kind of processor, defines HAVE_NAME for C and for automake,
# unless --disable-name is given.
AC_DEFUN([FMMD_ISA],
[AC_ARG_ENABLE([$1], [AS_HELP_STRING([--disable-$1], [leave out the vector code for $1])])
AS_IF([test "$host_cpu" != $3], [enable_$1=no])
AS_IF([test "$enable_$1" != no], [AC_DEFINE([HAVE_$2], [1])])
AM_CONDITIONAL([HAVE_$2], [test "$enable_$1" != no])])
