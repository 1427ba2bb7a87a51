AC_INIT([clrgc], [1.0.0])
AC_CONFIG_SRCDIR([codec/clrgc.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_SUBST([ARFLAGS], [${ARFLAGS-cr}])
AM_PROG_AR
LT_INIT([disable-static])

PKG_CHECK_MODULES([ISAL], [libisal])
PKG_CHECK_MODULES([FUSE], [fuse3 >= 3.12])
PKG_CHECK_MODULES([SQLITE], [sqlite3 >= 3.37])
PKG_CHECK_MODULES([XXHASH], [libxxhash >= 0.8])
PKG_CHECK_MODULES([ZSTD], [libzstd >= 1.4])
PKG_CHECK_MODULES([JANSSON], [jansson >= 2.14])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([cmocka is missing: make check needs it])])

saved_LIBS=$LIBS
LIBS="$LIBS $XXHASH_LIBS $FUSE_LIBS"
AC_CHECK_FUNCS([XXH3_64bits_withSeed_dispatch fuse_session_custom_io])
LIBS=$saved_LIBS

saved_CPPFLAGS=$CPPFLAGS
CPPFLAGS="$CPPFLAGS $FUSE_CFLAGS -DFUSE_USE_VERSION=312"
AC_CHECK_MEMBERS([struct fuse_conn_info.no_interrupt], [], [], [[#include <fuse_lowlevel.h>]])
CPPFLAGS=$saved_CPPFLAGS

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [fail on warnings in the source])])
WARNINGS="-Wall -Wextra -Wconversion"
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

AC_CONFIG_FILES([codec/clrgc.pc])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
