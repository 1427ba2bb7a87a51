include tests/codec/Makefile.inc
include tests/support/Makefile.inc
include tests/bench/Makefile.inc
include tests/faults/Makefile.inc
include tests/fuzz/Makefile.inc
