/* Where the rows of an id are read. For the files of meta/ alone. */
#ifndef META_VIEW_H
#define META_VIEW_H

#include "meta/query.h"

struct view {
    uint64_t snapshot; /* 0 for the live tables as they are */
    uint64_t inode;
    uint64_t base; /* what makes an id of an inode number that was found there */
};

/* The rows that snapshot ?1 sees. */
#define SEEN_LIVE " born < ?1 "
#define SEEN_PAST " born < ?1 AND until >= ?1 "

/* From the live table alone, or from both as one. */
#define SELECT_IN(view, columns, table, condition, order)                                          \
    (view).snapshot ? "SELECT " columns " FROM past_" table " WHERE " condition " AND" SEEN_PAST   \
                      "UNION ALL SELECT " columns " FROM " table " WHERE " condition               \
                      " AND" SEEN_LIVE order                                                       \
                    : "SELECT " columns " FROM " table " WHERE " condition order

/* Inode ?2, if that snapshot has it. Of its past rows, only the first can be the one. */
#define SELECT_SEEN_INODE(columns)                                                                 \
    "SELECT " columns " FROM past_inode WHERE id = ?2 AND links AND" SEEN_LIVE "AND until ="       \
    " (SELECT min(until) FROM past_inode WHERE id = ?2 AND until >= ?1)"                           \
    " UNION ALL SELECT " columns " FROM inode WHERE id = ?2 AND links AND" SEEN_LIVE

int view_resolve(struct meta *meta, uint64_t id, struct view *view);

/* -ENOENT if its snapshot has been deleted. */
static inline int view_of(struct meta *meta, uint64_t id, struct view *view)
{
    *view = (struct view){.inode = id};
    return id_snapshot(id) || meta->era.rollback_to ? view_resolve(meta, id, view) : 0;
}

#endif
