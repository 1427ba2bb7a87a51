/* A layer of pages as a record in a buffer, for the mirrors' jobs. */
#ifndef FS_JOURNAL_RECORDS_H
#define FS_JOURNAL_RECORDS_H

#include "fs/journal/private.h"

/* Takes the journal's lock. *record is NULL if the layer is empty. */
static inline int records_make(struct journal *journal, enum pages_layer layer,
                               struct buffer **record)
{
    journal_lock(journal);
    size_t size = pages_record_size(journal->pages, layer);
    *record = size ? buffer_new(size) : NULL;
    if (*record)
        pages_record(journal->pages, layer, (*record)->bytes);
    journal_unlock(journal);
    return size && !*record ? -ENOMEM : 0;
}

/* Takes the journal's lock. For when a log may no longer be read from its start. */
static inline void records_rebase(struct journal *journal)
{
    journal_lock(journal);
    pages_rebase(journal->pages);
    journal_unlock(journal);
}

#endif
