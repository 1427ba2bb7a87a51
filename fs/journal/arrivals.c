/* Keeps the last pages that were read, and decides how many to read at once. */
#include "fs/journal/arrivals.h"

#include <string.h>

#include "fs/base/numbers.h"

#define CLUSTER_PAGES 64
#define MISSES_FOR_A_CLUSTER 2

void arrivals_clear(struct arrivals *arrivals)
{
    for (size_t i = 0; i < COUNT(arrivals->of); i++) {
        buffer_release(arrivals->of[i].pages);
        arrivals->of[i] = (struct arrival){0};
    }
}

void arrivals_review(struct arrivals *arrivals, uint64_t stored_sequence)
{
    if (arrivals->stored_sequence != stored_sequence)
        arrivals_clear(arrivals);
    arrivals->stored_sequence = stored_sequence;
}

void arrivals_add(struct arrivals *arrivals, struct arrival arrival)
{
    size_t place = arrival.count == 1 ? arrivals->singles++ % SINGLE_ARRIVALS
                                      : SINGLE_ARRIVALS + arrivals->clusters++ % CLUSTER_ARRIVALS;
    buffer_release(arrivals->of[place].pages);
    arrivals->of[place] = arrival;
}

bool arrival_read(const struct arrival *arrival, uint64_t key, uint32_t number, uint8_t *page)
{
    if (number - arrival->first >= arrival->count)
        return false;
    memcpy(page, arrival->pages->bytes + (size_t)(number - arrival->first) * PAGE_BYTES,
           PAGE_BYTES);
    return page_check(key, number, page);
}

bool arrivals_read(const struct arrivals *arrivals, uint64_t key, uint32_t number, uint8_t *page)
{
    for (size_t i = 0; i < COUNT(arrivals->of); i++)
        if (arrival_read(&arrivals->of[i], key, number, page))
            return true;
    return false;
}

/* Where misses lie close together, a page's neighbours are read too. They cost the disk little. */
struct arrival arrivals_plan(struct arrivals *arrivals, uint32_t number)
{
    unsigned near = 0;
    for (size_t i = 0; i < MISSES_REMEMBERED; i++) {
        uint32_t other = arrivals->missed[i];
        near += other && most(other, number) - least(other, number) <= CLUSTER_PAGES;
    }
    arrivals->missed[arrivals->misses++ % MISSES_REMEMBERED] = number;
    uint32_t count = near >= MISSES_FOR_A_CLUSTER ? CLUSTER_PAGES : 1;
    return (struct arrival){number - (number - 1) % count, count, NULL};
}
