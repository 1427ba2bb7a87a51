include tests/codec/Makefile.inc
include tests/support/Makefile.inc
