/* The codes that a volume's stripes use, and the nodes and seats of a stripe. */
#ifndef FS_STRIPES_CODER_H
#define FS_STRIPES_CODER_H

#include <pthread.h>

#include "fs/members/members.h"
#include "meta/stripe.h"

/* Lives as long as its list. */
struct coder {
    struct clrgc_layout layout;
    struct clrgc_shape shape;
    struct clrgc_code *code;
    const uint32_t *data; /* the index of each data sub-chunk */
    uint64_t data_nodes;
    unsigned whole_nodes; /* so many, from the first on, are all data */
    /* In a segmented shard: which of the node's sub-chunks lies at each place, and the inverse. */
    uint16_t *at_place, *place_of;

    struct coder *next;
};

struct coders {
    enum clrgc_kernel kernel;
    pthread_mutex_t lock;        /* for adding one; it takes no other */
    struct coder *_Atomic first; /* the list only grows, at its head */
};

int coder_get(struct coders *coders, const struct clrgc_layout *layout, struct coder **coder);
void coders_free(struct coders *coders);

/* NULL for a staged stripe, or one whose row makes no sense. */
struct coder *coder_of(struct coders *coders, const struct stripe *stripe);

bool layout_equal(const struct clrgc_layout *a, const struct clrgc_layout *b);

/* The bytes of data that fit. */
uint64_t coder_capacity(const struct coder *coder, uint64_t subchunk);

/* The bytes of one shard's file. */
uint64_t stripe_shard_size(const struct stripe *stripe, const struct coder *coder);

struct shard stripe_shard(uint64_t key, const struct stripe *stripe, const struct coder *coder,
                          unsigned node);

uint64_t stripe_nodes(const struct stripe *stripe);
uint64_t stripe_seats(const struct stripe *stripe, uint64_t nodes);
uint64_t stripe_nodes_on(const struct stripe *stripe, uint64_t seats);

/* The nodes that are bad, or whose members cannot be read. */
uint64_t stripe_lost(const struct standing *standing, const struct stripe *stripe);

#endif
