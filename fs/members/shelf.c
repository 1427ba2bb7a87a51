#include "fs/members/shelf.h"

#include <string.h>

/* Handles are given out lowest first, so this bounds how many all shelves keep together. */
#define KEPT_BELOW 512

struct shelved shelf_take(struct shelf *shelf, uint64_t serial, uint32_t node)
{
    struct shelved *place = &shelf->places[serial % SHELF_PLACES];
    pthread_mutex_lock(&shelf->lock);
    struct shelved taken = {serial, node, -1, shelf->clearings};
    if (place->serial && place->serial == serial && place->node == node) {
        taken.file = place->file;
        place->serial = 0;
    }
    pthread_mutex_unlock(&shelf->lock);
    return taken;
}

void shelf_put(struct shelf *shelf, struct io *io, struct shelved shelved)
{
    struct shelved *place = &shelf->places[shelved.serial % SHELF_PLACES];
    int spare = shelved.file;
    pthread_mutex_lock(&shelf->lock);
    if (shelved.serial && shelved.clearings == shelf->clearings && shelved.file < KEPT_BELOW) {
        spare = place->serial ? place->file : -1;
        *place = shelved;
    }
    pthread_mutex_unlock(&shelf->lock);
    if (spare >= 0)
        io->close(io, spare);
}

void shelf_clear(struct shelf *shelf, struct io *io)
{
    struct shelved places[SHELF_PLACES];
    pthread_mutex_lock(&shelf->lock);
    shelf->clearings++;
    memcpy(places, shelf->places, sizeof places);
    memset(shelf->places, 0, sizeof places);
    pthread_mutex_unlock(&shelf->lock);
    for (size_t i = 0; i < SHELF_PLACES; i++)
        if (places[i].serial)
            io->close(io, places[i].file);
}
