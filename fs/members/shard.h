/*
 * The bytes of a shard file. Its body, the sub-chunks, is cut into segments, and each segment
 * follows a head with a checksum for every block of it.
 */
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

/* The most that a reader accepts: of a body in one segment, of any body, and of a segment. */
#define SHARD_MAX_PLAIN ((uint64_t)16 << 20)
#define SHARD_MAX_BODY ((uint64_t)256 << 20)
#define SHARD_MAX_SEGMENT ((uint64_t)(SHARD_BLOCK - SHARD_HEADER) / 8 * SHARD_BLOCK)
#define SHARD_MAX_SEGMENTS 1024

struct shard {
    uint64_t key; /* of the volume */
    uint64_t serial;
    struct clrgc_layout layout;
    uint32_t node, alpha, subchunk;
    uint32_t segment; /* 0 in a plain shard, whose body is one segment */
};

/* Blocks of the body, counted from 0, and where they are in memory. */
struct shard_run {
    uint32_t block, blocks;
    uint8_t *bytes;
};

/* Whether alpha, subchunk and segment fit each other and the limits. The rest relies on it. */
bool shard_is_possible(const struct shard *shard);

uint32_t shard_segment_blocks(const struct shard *shard);
uint32_t shard_segment_count(const struct shard *shard);
size_t shard_head_size(const struct shard *shard);
uint64_t shard_file_size(const struct shard *shard);

/* Offsets in the file. */
uint64_t shard_head_at(const struct shard *shard, uint32_t segment);
uint64_t shard_block_at(const struct shard *shard, uint32_t block);

/* Where the checksum of a block is in its segment's head. */
size_t shard_checksum_at(const struct shard *shard, uint32_t block);
uint64_t shard_checksum(const struct shard *shard, uint32_t block, const uint8_t *bytes);

/* `heads` is all of them, one after the other. These start them, and enter a run's checksums. */
void shard_start_heads(const struct shard *shard, uint8_t *heads);
void shard_sum_run(const struct shard *shard, const struct shard_run *run, uint8_t *heads);

/*
 * Whether these whole blocks are exactly what the file must have at that offset. Go through it in
 * order: `head` keeps shard_head_size() bytes from call to call.
 */
bool shard_verify(const struct shard *shard, uint8_t *head, uint64_t at, const uint8_t *bytes,
                  size_t length);

/* Adds a run to the list, or lengthens the last. */
void shard_runs_append(struct shard_run *runs, size_t *count, struct shard_run run);

/* Takes from the start of a run what lies in one segment. */
struct shard_run shard_run_take(const struct shard *shard, struct shard_run *run);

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
