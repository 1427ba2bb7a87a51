/* Keeps a disk's list of partials. */
#include "fs/members/partials.h"

#include <stdlib.h>

struct partial *partials_take(struct partials *partials, uint64_t serial, uint32_t node)
{
    pthread_mutex_lock(&partials->lock);
    struct partial **link = &partials->first, *partial;
    while ((partial = *link) && (partial->serial != serial || partial->node != node))
        link = &partial->next;
    if (partial)
        *link = partial->next;
    pthread_mutex_unlock(&partials->lock);
    return partial;
}

void partials_put(struct partials *partials, struct partial *partial)
{
    pthread_mutex_lock(&partials->lock);
    partial->next = partials->first;
    partials->first = partial;
    pthread_mutex_unlock(&partials->lock);
}

void partial_close(struct io *io, struct partial *partial)
{
    if (!partial)
        return;
    io->close(io, partial->file);
    free(partial->heads);
    free(partial);
}

void partials_close(struct partials *partials, struct io *io)
{
    for (struct partial *partial; (partial = partials->first);) {
        partials->first = partial->next;
        partial_close(io, partial);
    }
}
