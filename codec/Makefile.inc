# Programs and tests link libcodec.la, which also shows the private symbols.
noinst_LTLIBRARIES += codec/libcodec.la
codec_libcodec_la_SOURCES = \
	codec/block.c codec/block.h \
	codec/code.c codec/code.h \
	codec/create.c \
	codec/equations.c codec/equations.h \
	codec/executor.c \
	codec/field.c codec/field.h \
	codec/fronts.c codec/fronts.h \
	codec/graph.c codec/graph.h \
	codec/kernel.h codec/kernel_choice.c \
	codec/kernel_gfni.c codec/kernel_gfni_loops.h \
	codec/layers.c codec/layers.h \
	codec/layout.c codec/layout.h \
	codec/plan.c codec/plan.h \
	codec/plan_cache.c codec/plan_cache.h \
	codec/planner.c
codec_libcodec_la_CPPFLAGS = $(AM_CPPFLAGS) $(ISAL_CFLAGS)
codec_libcodec_la_LIBADD = $(ISAL_LIBS)

lib_LTLIBRARIES += codec/libclrgc.la
codec_libclrgc_la_SOURCES =
codec_libclrgc_la_LIBADD = codec/libcodec.la
codec_libclrgc_la_LDFLAGS = -version-info 1:0:0 -export-symbols-regex '^clrgc_'

include_HEADERS = codec/clrgc.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = codec/clrgc.pc

EXTRA_DIST += codec/example.c
