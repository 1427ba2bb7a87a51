/* The member table: what is remembered of the member in each seat. */
#ifndef META_MEMBER_H
#define META_MEMBER_H

#include <stdint.h>

#define MEMBER_TEXT_MAX 128

struct meta;

struct member_row {
    uint64_t id, checksum_errors, io_errors;
    char device[MEMBER_TEXT_MAX], model[MEMBER_TEXT_MAX], serial[MEMBER_TEXT_MAX];
};

/* All zeros for a seat that has none. */
int member_row_get(struct meta *meta, unsigned seat, struct member_row *row);
int member_row_put(struct meta *meta, unsigned seat, const struct member_row *row);

#endif
