/*
 * The files and folders of the simulated disks. Each knows what it shows now, what is durable, and
 * the changes between the two. Contents are shared and never changed, so a copy of a tree is cheap.
 * One thread at a time, across all trees.
 */
#ifndef TESTS_SUPPORT_SIM_NODE_H
#define TESTS_SUPPORT_SIM_NODE_H

#include "fs/members/io.h"

#define NODE_BLOCK 4096U
#define NODE_SECTOR 512U
#define NODE_NAME_MAX 64

struct node;

/* What becomes of the changes that were not synced. */
enum fate {
    FATE_DROP,
    FATE_KEEP,
    FATE_MIX,     /* each is dropped, kept or torn, in any order */
    FATE_PENDING, /* they stay as they are, as when only the daemon dies */
};

struct node *node_new(bool folder);
struct node *node_hold(struct node *node);
void node_release(struct node *node);
struct node *node_copy_tree(struct node *root, enum fate fate, uint64_t *seed);

bool node_is_folder(const struct node *node);
int64_t node_changed(const struct node *node);
void node_sync(struct node *node);

/* As Linux after a failed sync: the changes still show, but no later sync makes them durable. */
void node_forget_changes(struct node *node);

/* Bytes in whole blocks, of everything below a folder too. */
uint64_t node_usage(const struct node *node);

/* The files and folders below it. */
uint64_t node_count(const struct node *node);

uint64_t node_size(const struct node *file);
size_t node_read(const struct node *file, uint8_t *bytes, size_t length, uint64_t at);
void node_write(struct node *file, const uint8_t *bytes, size_t length, uint64_t at);
void node_truncate(struct node *file, uint64_t size);

/* Replaces bytes wherever the file has them, with no change that a sync or a crash could undo. */
void node_rot(struct node *file, const uint8_t *bytes, size_t length, uint64_t at);

/* NULL past the last. */
const char *node_name_at(const struct node *folder, size_t index);
struct node *node_find(const struct node *folder, const char *name);

/* In one atomic change, takes `old_name` away and gives `node` `new_name`. Either may be NULL. */
void node_rename(struct node *folder, const char *old_name, const char *new_name,
                 struct node *node);

#endif
