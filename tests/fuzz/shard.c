/* A shard passes only if it is exactly right, and a name only if it is one that clrgc gives. */
#include "fs/members/shard.h"
#include "meta/bytes.h"
#include "tests/fuzz/fuzz.h"

#define ALPHA 2
#define MOST_BYTES (2 * ALPHA * SHARD_BLOCK)

static void make_heads(const struct shard *shard, uint8_t *file)
{
    uint8_t heads[ALPHA * SHARD_BLOCK];
    shard_start_heads(shard, heads);
    for (uint32_t block = 0; block < ALPHA; block++)
        shard_sum_run(shard, &(struct shard_run){block, 1, file + shard_block_at(shard, block)},
                      heads);
    for (uint32_t segment = 0; segment < shard_segment_count(shard); segment++)
        memcpy(file + shard_head_at(shard, segment), heads + segment * SHARD_BLOCK, SHARD_BLOCK);
}

static bool passes(const struct shard *shard, const uint8_t *file, size_t size)
{
    uint8_t head[SHARD_BLOCK];
    return size >= SHARD_BLOCK && shard_verify(shard, head, 0, file, SHARD_BLOCK) &&
           shard_verify(shard, head, SHARD_BLOCK, file + SHARD_BLOCK, size - SHARD_BLOCK);
}

static void verify(uint32_t segment, const uint8_t *data, size_t size)
{
    const struct shard shard = {7, 9, {CLRGC_MSR, 4, 2, 3}, 1, ALPHA, SHARD_BLOCK, segment};
    size_t length = shard_file_size(&shard);
    uint8_t sound[MOST_BYTES] = {0};
    make_heads(&shard, sound);
    uint8_t *file = fuzz_copy(sound, length);
    fuzz_edit(file, length, data, size);
    assert(passes(&shard, file, length) == !memcmp(file, sound, length));

    /* With the blocks' checksums put right, only the rest of the heads can be wrong. */
    for (uint32_t block = 0; block < ALPHA; block++)
        store64(file + shard_head_at(&shard, block / shard_segment_blocks(&shard)) +
                    shard_checksum_at(&shard, block),
                shard_checksum(&shard, block, file + shard_block_at(&shard, block)));
    memcpy(sound, file, length);
    make_heads(&shard, sound);
    assert(passes(&shard, file, length) == !memcmp(file, sound, length));
    assert(!passes(&shard, data, size));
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
    verify(0, data, size);
    verify(SHARD_BLOCK, data, size);
    return 0;
}
