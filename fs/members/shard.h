/* The bytes of a shard file: a head with a checksum for every block, then the sub-chunks. */
#ifndef FS_MEMBERS_SHARD_H
#define FS_MEMBERS_SHARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "codec/clrgc.h"

#define SHARD_BLOCK 4096U
#define SHARD_HEADER 64U
#define SHARD_NAME_MAX 80
#define SHARD_FOLDER_BITS 10 /* a folder holds this many bits' worth of serials */

struct shard {
    uint64_t key; /* of the volume */
    uint64_t serial;
    struct clrgc_layout layout;
    uint32_t node, alpha, subchunk;
};

/* The bytes before the first sub-chunk, and of the whole file. */
size_t shard_head_size(const struct shard *shard);
uint64_t shard_file_size(const struct shard *shard);

/* Blocks count from the first sub-chunk. Returns where the block's checksum is in the file. */
static inline size_t shard_checksum_at(uint32_t block)
{
    return SHARD_HEADER + (size_t)block * sizeof(uint64_t);
}

uint64_t shard_checksum(const struct shard *shard, uint32_t block, const uint8_t *bytes);

/* Fills shard_head_size() bytes for these alpha sub-chunks. */
void shard_make_head(const struct shard *shard, uint8_t *const *subchunks, uint8_t *head);

/* Whether `length` bytes are exactly this shard's file. */
bool shard_verify(const struct shard *shard, const uint8_t *file, size_t length);

/* Paths within a member: the folder of all its shards, one fan-out folder, and one shard. */
void shard_root_name(uint64_t member, char name[SHARD_NAME_MAX]);
void shard_folder_name(uint64_t member, uint64_t folder, char name[SHARD_NAME_MAX]);
void shard_file_name(uint64_t member, uint64_t serial, uint32_t node, bool partial,
                     char name[SHARD_NAME_MAX]);

/* Each takes the last part of such a path, and accepts nothing else. */
bool shard_parse_root(const char *name, uint64_t *member);
bool shard_parse_folder(const char *name, uint64_t *folder);
bool shard_parse_file(const char *name, uint64_t *serial, uint32_t *node, bool *partial);

#endif
