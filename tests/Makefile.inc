include tests/codec/Makefile.inc
