# These need clang, so tests/fuzz/run builds them.
EXTRA_DIST += \
	tests/fuzz/frame.c tests/fuzz/fuzz.h tests/fuzz/label.c tests/fuzz/message.c tests/fuzz/options.c \
	tests/fuzz/patch.c tests/fuzz/record.c tests/fuzz/run tests/fuzz/shard.c tests/fuzz/words.dict
