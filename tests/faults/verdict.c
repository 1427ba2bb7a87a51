#include "tests/faults/verdict.h"

#include <errno.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "tests/support/seed.h"

const char *const slot_names[SLOTS] = {"a", "b", "c", "d", "e", "f", "g", "h"};

struct version *version_new(struct history *history, size_t size, const struct version *from)
{
    struct version *version = must_have(calloc(1, sizeof *version + size));
    version->older = history->versions;
    version->size = size;
    version->first = from ? from->first : version;
    if (from)
        memcpy(version->bytes, from->bytes, size < from->size ? size : from->size);
    return history->versions = version;
}

void history_append(struct history *history, const struct step *step)
{
    history->steps = must_have(reallocarray(history->steps, history->begun + 2, sizeof *step));
    history->steps[history->begun + 1] = *step;
    history->begun++;
}

static bool same(const struct version *a, const struct version *b)
{
    if (!a || !b)
        return a == b;
    return a->folder == b->folder && a->size == b->size && !memcmp(a->bytes, b->bytes, a->size);
}

static uint8_t byte_at(const struct version *version, size_t at)
{
    return at < version->size ? version->bytes[at] : 0;
}

static bool between(const struct version *seen, const struct version *old,
                    const struct version *new)
{
    if (!seen || seen->folder || (seen->size < old->size && seen->size < new->size) ||
        (seen->size > old->size && seen->size > new->size))
        return false;
    for (size_t at = 0; at < seen->size; at++)
        if (seen->bytes[at] != byte_at(old, at) &&
            (at >= new->size || seen->bytes[at] != new->bytes[at]))
            return false;
    return true;
}

/* The last step that was an fsync of that file, or with NULL of any. */
static size_t last_synced(const struct history *history, const struct version *first)
{
    size_t index = history->begun;
    while (index > history->acknowledged &&
           (first ? history->steps[index].synced != first : !history->steps[index].synced))
        index--;
    return index;
}

/* Whether each byte, and the size, could be from some time since the file's last fsync. */
static bool is_as_synced(const struct history *history, const struct version *seen,
                         const struct version *named)
{
    if (!seen || !named || seen->folder || named->folder)
        return same(seen, named);
    uint8_t *known = must_have(calloc(1, seen->size + 1));
    size_t smallest = SIZE_MAX, largest = 0;
    const struct version *last = NULL;
    for (size_t i = last_synced(history, named->first); i <= history->begun; i++) {
        for (size_t slot = 0; slot < SLOTS; slot++) {
            const struct version *version = history->steps[i].slots[slot];
            if (!version || version->first != named->first || version == last)
                continue;
            smallest = least(smallest, version->size);
            largest = most(largest, version->size);
            for (size_t at = 0; at < seen->size; at++)
                known[at] |= seen->bytes[at] == byte_at(version, at);
            last = version;
        }
    }
    bool possible =
        !memchr(known, 0, seen->size) && seen->size >= smallest && seen->size <= largest;
    free(known);
    return possible;
}

static bool same_snapshots(const struct step *a, const struct step *b)
{
    bool equal = a->snapshot_count == b->snapshot_count;
    for (size_t i = 0; equal && i < a->snapshot_count * SLOTS; i++)
        equal = same(a->snapshots[i / SLOTS][i % SLOTS], b->snapshots[i / SLOTS][i % SLOTS]);
    return equal;
}

/* What of that which was seen the step cannot have left, or NULL. */
static const char *mismatch(const struct history *history, size_t index, const struct step *seen)
{
    const struct step *step = &history->steps[index];
    for (size_t slot = 0; slot < SLOTS; slot++) {
        bool divisible = index > history->acknowledged && slot == step->divisible;
        if (history->by_file ? !is_as_synced(history, seen->slots[slot], step->slots[slot])
                             : !same(seen->slots[slot], step->slots[slot]) &&
                                   !(divisible && between(seen->slots[slot], step[-1].slots[slot],
                                                          step->slots[slot])))
            return slot_names[slot];
    }
    return same_snapshots(seen, step) ? NULL : "the snapshots";
}

static int explain(const struct history *history, const struct step *seen, struct problem *why)
{
    problem_set(why, 0, "the files match no step from the last acknowledged on:");
    for (size_t i = last_synced(history, NULL); i <= history->begun; i++)
        problem_append(why, "\n  step %zu (%s) differs in %s", i, history->steps[i].text,
                       mismatch(history, i, seen));
    for (size_t slot = 0; slot < SLOTS; slot++)
        if (seen->slots[slot])
            problem_append(why, "\n  found %s with %zu bytes", slot_names[slot],
                           seen->slots[slot]->size);
    return -EBADMSG;
}

int verdict_on(const struct history *history, const struct step *seen, struct problem *why)
{
    for (size_t i = last_synced(history, NULL); i <= history->begun; i++)
        if (!mismatch(history, i, seen))
            return 0;
    return explain(history, seen, why);
}
