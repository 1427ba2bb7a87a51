include tests/codec/Makefile.inc
include tests/support/Makefile.inc
include tests/bench/Makefile.inc
