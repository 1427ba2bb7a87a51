/* Lays out, checks and names a shard. */
#include "fs/members/shard.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "fs/base/limits.h"
#include "fs/base/numbers.h"
#include "meta/bytes.h"
#include "meta/hash.h"

#define ROOT_PREFIX "shards-"
#define PARTIAL_SUFFIX ".new"

static const uint8_t magic[8] = {'c', 'l', 'r', 'g', 'c', 's', 'h', 'd'};

static uint32_t block_count(const struct shard *shard)
{
    return shard->alpha * (shard->subchunk / SHARD_BLOCK);
}

size_t shard_head_size(const struct shard *shard)
{
    return round_up(shard_checksum_at(block_count(shard)), SHARD_BLOCK);
}

uint64_t shard_file_size(const struct shard *shard)
{
    return shard_head_size(shard) + (uint64_t)shard->alpha * shard->subchunk;
}

/* In two steps, because XXH3 is at its fastest on long inputs with no seed. */
uint64_t shard_checksum(const struct shard *shard, uint32_t block, const uint8_t *bytes)
{
    uint8_t binding[24];
    store64(binding, hash_bytes(bytes, SHARD_BLOCK, 0));
    store64(binding + 8, shard->serial);
    store32(binding + 16, shard->node);
    store32(binding + 20, block);
    return hash_bytes(binding, sizeof binding, shard->key);
}

/* Readers know all this from the database. It is there for someone who has only the file. */
static void make_header(const struct shard *shard, uint8_t *header)
{
    const struct clrgc_layout *layout = &shard->layout;
    memset(header, 0, SHARD_HEADER);
    memcpy(header, magic, sizeof magic);
    store32(header + 8, VOLUME_FORMAT);
    store32(header + 12, layout->family | layout->n << 8 | layout->k << 16 | layout->d << 24);
    store64(header + 16, shard->key);
    store64(header + 24, shard->serial);
    store32(header + 32, shard->node);
    store32(header + 36, shard->alpha);
    store32(header + 40, shard->subchunk);
    store64(header + 56, hash_bytes(header, 56, 0));
}

void shard_make_head(const struct shard *shard, uint8_t *const *subchunks, uint8_t *head)
{
    memset(head, 0, shard_head_size(shard));
    make_header(shard, head);
    uint32_t block = 0;
    for (uint32_t i = 0; i < shard->alpha; i++)
        for (uint32_t at = 0; at < shard->subchunk; at += SHARD_BLOCK, block++)
            store64(head + shard_checksum_at(block),
                    shard_checksum(shard, block, subchunks[i] + at));
}

bool shard_verify(const struct shard *shard, const uint8_t *file, size_t length)
{
    uint8_t header[SHARD_HEADER];
    make_header(shard, header);
    if (length != shard_file_size(shard) || memcmp(file, header, sizeof header) != 0)
        return false;
    size_t head_size = shard_head_size(shard);
    uint32_t blocks = block_count(shard);
    for (size_t at = shard_checksum_at(blocks); at < head_size; at++)
        if (file[at])
            return false;
    for (uint32_t block = 0; block < blocks; block++)
        if (load64(file + shard_checksum_at(block)) !=
            shard_checksum(shard, block, file + head_size + (size_t)block * SHARD_BLOCK))
            return false;
    return true;
}

void shard_root_name(uint64_t member, char name[SHARD_NAME_MAX])
{
    snprintf(name, SHARD_NAME_MAX, ROOT_PREFIX "%016" PRIx64, member);
}

void shard_folder_name(uint64_t member, uint64_t folder, char name[SHARD_NAME_MAX])
{
    snprintf(name, SHARD_NAME_MAX, ROOT_PREFIX "%016" PRIx64 "/%016" PRIx64, member,
             folder << SHARD_FOLDER_BITS);
}

void shard_file_name(uint64_t member, uint64_t serial, uint32_t node, bool partial,
                     char name[SHARD_NAME_MAX])
{
    shard_folder_name(member, serial >> SHARD_FOLDER_BITS, name);
    size_t used = strlen(name);
    snprintf(name + used, SHARD_NAME_MAX - used, "/%016" PRIx64 ".%02" PRIu32 "%s", serial, node,
             partial ? PARTIAL_SUFFIX : "");
}

/* Returns what follows sixteen hex digits, or NULL. */
static const char *parse_hex(const char *text, uint64_t *value)
{
    if (strspn(text, "0123456789abcdef") != 16)
        return NULL;
    *value = strtoull(text, NULL, 16);
    return text + 16;
}

bool shard_parse_root(const char *name, uint64_t *member)
{
    if (strncmp(name, ROOT_PREFIX, strlen(ROOT_PREFIX)) != 0)
        return false;
    const char *rest = parse_hex(name + strlen(ROOT_PREFIX), member);
    return rest && !*rest;
}

bool shard_parse_folder(const char *name, uint64_t *folder)
{
    uint64_t first_serial;
    const char *rest = parse_hex(name, &first_serial);
    if (!rest || *rest || first_serial % bit(SHARD_FOLDER_BITS))
        return false;
    *folder = first_serial >> SHARD_FOLDER_BITS;
    return true;
}

bool shard_parse_file(const char *name, uint64_t *serial, uint32_t *node, bool *partial)
{
    const char *rest = parse_hex(name, serial);
    if (!rest || *rest != '.' || strspn(rest + 1, "0123456789") != 2)
        return false;
    *node = (uint32_t)strtoul(rest + 1, NULL, 10);
    *partial = rest[3];
    return *node < VOLUME_MAX_MEMBERS && (!*partial || strcmp(rest + 3, PARTIAL_SUFFIX) == 0);
}
