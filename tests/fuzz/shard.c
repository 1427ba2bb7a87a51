/* A shard passes only if it is exactly right, and a name only if it is one that clrgc gives. */
#include "fs/members/shard.h"
#include "meta/bytes.h"
#include "tests/fuzz/fuzz.h"

#define ALPHA 2
#define FILE_BYTES ((1 + ALPHA) * SHARD_BLOCK)

static const struct shard shard = {7, 9, {CLRGC_MSR, 4, 2, 3}, 1, ALPHA, SHARD_BLOCK};

static void make_head(uint8_t *file)
{
    shard_make_head(&shard, (uint8_t *[]){file + SHARD_BLOCK, file + 2 * SHARD_BLOCK}, file);
}

static void verify(const uint8_t *data, size_t size)
{
    uint8_t sound[FILE_BYTES] = {0};
    make_head(sound);
    uint8_t *file = fuzz_copy(sound, sizeof sound);
    fuzz_edit(file, sizeof sound, data, size);
    assert(shard_verify(&shard, file, sizeof sound) == !memcmp(file, sound, sizeof sound));

    /* With the blocks' checksums put right, only the rest of the head can be wrong. */
    for (uint32_t block = 0; block < ALPHA; block++)
        store64(file + shard_checksum_at(block),
                shard_checksum(&shard, block, file + (1 + block) * SHARD_BLOCK));
    memcpy(sound, file, sizeof sound);
    make_head(sound);
    assert(shard_verify(&shard, file, sizeof sound) == !memcmp(file, sound, sizeof sound));
    assert(!shard_verify(&shard, data, size));
    free(file);
}

static void parse(const char *text)
{
    char name[SHARD_NAME_MAX];
    uint64_t number;
    uint32_t node;
    bool partial;
    if (shard_parse_root(text, &number)) {
        shard_root_name(number, name);
        assert(strcmp(name, text) == 0);
    }
    if (shard_parse_folder(text, &number)) {
        shard_folder_name(1, number, name);
        assert(strcmp(strrchr(name, '/') + 1, text) == 0);
    }
    if (shard_parse_file(text, &number, &node, &partial)) {
        shard_file_name(1, number, node, partial, name);
        assert(strcmp(strrchr(name, '/') + 1, text) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = must_have(strndup((const char *)data, size));
    parse(text);
    free(text);
    verify(data, size);
    return 0;
}
