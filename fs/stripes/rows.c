/* Transactions that change a sealed stripe's row: what became of its shards, and where they are. */
#include <string.h>

#include "fs/stripes/frees.h"
#include "fs/stripes/ledger.h"

int stripes_begin(struct stripes *stripes, enum access access, struct meta **meta)
{
    for (;;) {
        stripes_lock(stripes);
        int result = journal_try_begin(stripes->journal, access, meta);
        if (!result)
            return 0;
        stripes_unlock(stripes);
        if (result != JOURNAL_CROWDED || (result = journal_commit(stripes->journal)))
            return result;
    }
}

int stripes_end(struct stripes *stripes, int result)
{
    result = journal_end(stripes->journal, result);
    stripes_unlock(stripes);
    return journal_await(stripes->journal, result);
}

static int get_unmoved(struct meta *meta, const struct stripe *seen, struct stripe *row)
{
    int error = stripe_get(meta, seen->id, row);
    bool moved =
        !error && (row->serial != seen->serial || memcmp(row->seats, seen->seats, seen->n) != 0);
    return moved || error == -ENOENT ? -ESTALE : error;
}

static int note(struct stripes *stripes, const struct stripe *seen, uint64_t *news, bool damaged)
{
    struct meta *meta;
    struct stripe before;
    int error = stripes_begin(stripes, ACCESS_NOTE, &meta);
    if (error)
        return error;
    journal_attempt(stripes->journal);
    error = get_unmoved(meta, seen, &before);
    if (error)
        return stripes_end(stripes, error);
    struct stripe after = before;
    *news &= ~before.bad;
    after.bad |= *news;
    after.damaged |= damaged;
    if (!*news && after.damaged == before.damaged)
        return stripes_end(stripes, 0);
    error = ledger_update(stripes, meta, &before, &after);
    if (!error && after.damaged != before.damaged) {
        stripes->needs.damage_noted++;
        wakeup_ring(&stripes->needs.wakeup);
    }
    wakeup_ring(members_alarm(stripes->members));
    return stripes_end(stripes, error);
}

/* On a volume that takes no writes this stays in memory, where it still guides reads and status. */
uint64_t stripe_report(struct stripes *stripes, const struct stripe *seen, uint64_t bad_nodes,
                       bool damaged, int *error)
{
    struct stripe row;
    JOURNAL_QUERY(*error, stripes->journal, get_unmoved(meta, seen, &row));
    /* One that was bad when it was seen may have been mended since. */
    uint64_t news = bad_nodes & ~seen->bad;
    if (!*error && (news || (damaged && !row.damaged)))
        RETRY(*error, note(stripes, seen, &news, damaged));
    return *error ? 0 : news;
}

static int record_move(struct stripes *stripes, struct stripe *moved, uint64_t *nodes,
                       uint64_t admissions, bool mended)
{
    struct meta *meta;
    struct stripe before;
    int error = stripes_begin(stripes, ACCESS_FREE, &meta);
    if (error)
        return error;
    journal_attempt(stripes->journal);
    *nodes &= ~stripe_nodes_on(moved, members_admitted_since(stripes->members, admissions));
    error = stripe_get(meta, moved->id, &before);
    if (error == -ENOENT) {
        frees_defer(stripes, moved, *nodes);
        journal_owe(stripes->journal);
    }
    if (error)
        return stripes_end(stripes, error == -ENOENT ? -ESTALE : error);
    struct stripe after = before;
    uint64_t left = 0;
    FOR_EACH (node, *nodes) {
        left |= before.seats[node] != moved->seats[node] ? bit(node) : 0;
        after.seats[node] = moved->seats[node];
    }
    after.bad &= ~*nodes;
    after.damaged &= !(mended && *nodes);
    error = ledger_update(stripes, meta, &before, &after);
    if (!error) {
        frees_defer(stripes, &before, left);
        *moved = after;
    }
    return stripes_end(stripes, error);
}

int stripe_record_move(struct stripes *stripes, struct stripe *moved, uint64_t *nodes,
                       uint64_t admissions, bool mended)
{
    int result;
    RETRY(result, record_move(stripes, moved, nodes, admissions, mended));
    return result;
}
