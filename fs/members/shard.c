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
#define PLAIN_FORMAT 1
#define SEGMENTED_FORMAT 2

static const uint8_t magic[8] = {'c', 'l', 'r', 'g', 'c', 's', 'h', 'd'};

static uint64_t body_size(const struct shard *shard)
{
    return (uint64_t)shard->alpha * shard->subchunk;
}

bool shard_is_possible(const struct shard *shard)
{
    uint64_t body = body_size(shard), segment = shard->segment;
    if (!body || shard->subchunk % SHARD_BLOCK || segment % SHARD_BLOCK)
        return false;
    if (!segment)
        return body <= SHARD_MAX_PLAIN;
    return body <= least(SHARD_MAX_BODY, segment * SHARD_MAX_SEGMENTS) &&
           segment <= SHARD_MAX_SEGMENT && !(body % segment) &&
           !(most(segment, shard->subchunk) % least(segment, shard->subchunk));
}

uint32_t shard_segment_blocks(const struct shard *shard)
{
    return (uint32_t)((shard->segment ? shard->segment : body_size(shard)) / SHARD_BLOCK);
}

uint32_t shard_segment_count(const struct shard *shard)
{
    return shard->segment ? (uint32_t)(body_size(shard) / shard->segment) : 1;
}

size_t shard_head_size(const struct shard *shard)
{
    return round_up(SHARD_HEADER + shard_segment_blocks(shard) * sizeof(uint64_t), SHARD_BLOCK);
}

uint64_t shard_file_size(const struct shard *shard)
{
    return shard_head_at(shard, shard_segment_count(shard));
}

uint64_t shard_head_at(const struct shard *shard, uint32_t segment)
{
    return segment * (shard_head_size(shard) + (uint64_t)shard_segment_blocks(shard) * SHARD_BLOCK);
}

uint64_t shard_block_at(const struct shard *shard, uint32_t block)
{
    return (block / shard_segment_blocks(shard) + 1) * shard_head_size(shard) +
           (uint64_t)block * SHARD_BLOCK;
}

size_t shard_checksum_at(const struct shard *shard, uint32_t block)
{
    return SHARD_HEADER + block % shard_segment_blocks(shard) * sizeof(uint64_t);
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
static void make_header(const struct shard *shard, uint32_t segment, uint8_t *header)
{
    const struct clrgc_layout *layout = &shard->layout;
    memset(header, 0, SHARD_HEADER);
    memcpy(header, magic, sizeof magic);
    store32(header + 8, shard->segment ? SEGMENTED_FORMAT : PLAIN_FORMAT);
    store32(header + 12, layout->family | layout->n << 8 | layout->k << 16 | layout->d << 24);
    store64(header + 16, shard->key);
    store64(header + 24, shard->serial);
    store32(header + 32, shard->node);
    store32(header + 36, shard->alpha);
    store32(header + 40, shard->subchunk);
    store32(header + 44, shard->segment);
    store32(header + 48, segment);
    store64(header + 56, hash_bytes(header, 56, 0));
}

void shard_start_heads(const struct shard *shard, uint8_t *heads)
{
    size_t size = shard_head_size(shard);
    memset(heads, 0, size * shard_segment_count(shard));
    for (uint32_t segment = 0; segment < shard_segment_count(shard); segment++)
        make_header(shard, segment, heads + segment * size);
}

void shard_sum_run(const struct shard *shard, const struct shard_run *run, uint8_t *heads)
{
    for (uint32_t i = 0, block = run->block; i < run->blocks; i++, block++)
        store64(heads + block / shard_segment_blocks(shard) * shard_head_size(shard) +
                    shard_checksum_at(shard, block),
                shard_checksum(shard, block, run->bytes + (size_t)i * SHARD_BLOCK));
}

/* All but its checksums. */
static bool head_is_right(const struct shard *shard, uint32_t segment, const uint8_t *head)
{
    uint8_t header[SHARD_HEADER];
    make_header(shard, segment, header);
    size_t at = shard_checksum_at(shard, shard_segment_blocks(shard) - 1) + sizeof(uint64_t);
    while (at < shard_head_size(shard) && !head[at])
        at++;
    return at == shard_head_size(shard) && memcmp(head, header, sizeof header) == 0;
}

bool shard_verify(const struct shard *shard, uint8_t *head, uint64_t at, const uint8_t *bytes,
                  size_t length)
{
    uint64_t head_size = shard_head_size(shard), stride = shard_head_at(shard, 1);
    if (length % SHARD_BLOCK || at + length > shard_file_size(shard))
        return false;
    for (uint64_t end = at + length; at < end; at += SHARD_BLOCK, bytes += SHARD_BLOCK) {
        uint32_t segment = (uint32_t)(at / stride);
        uint64_t within = at % stride;
        if (within < head_size) {
            memcpy(head + within, bytes, SHARD_BLOCK);
            if (within + SHARD_BLOCK == head_size && !head_is_right(shard, segment, head))
                return false;
            continue;
        }
        uint32_t block = (uint32_t)((at - (segment + 1) * head_size) / SHARD_BLOCK);
        if (load64(head + shard_checksum_at(shard, block)) != shard_checksum(shard, block, bytes))
            return false;
    }
    return true;
}

void shard_runs_append(struct shard_run *runs, size_t *count, struct shard_run run)
{
    struct shard_run *last = &runs[less(*count, 1)];
    if (*count && last->block + last->blocks == run.block &&
        last->bytes + (size_t)last->blocks * SHARD_BLOCK == run.bytes)
        last->blocks += run.blocks;
    else
        runs[(*count)++] = run;
}

struct shard_run shard_run_take(const struct shard *shard, struct shard_run *run)
{
    uint32_t size = shard_segment_blocks(shard);
    struct shard_run part = *run;
    part.blocks = (uint32_t)least(run->blocks, size - run->block % size);
    run->block += part.blocks;
    run->blocks -= part.blocks;
    run->bytes += (size_t)part.blocks * SHARD_BLOCK;
    return part;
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
