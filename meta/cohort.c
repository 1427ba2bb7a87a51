/* The SQL of the cohort and cohort_list tables. */
#include "meta/cohort.h"

#include <errno.h>

#include "meta/bytes.h"
#include "meta/query.h"

#define SEAT_BYTES 17 /* its number, its shards and their bytes */

/* All of the key but the seats, in fields of seven bits. */
static uint64_t kind_of(struct cohort_key key)
{
    const uint8_t fields[] = {
        (uint8_t)(key.family << 1 | key.damaged), key.n, key.k, key.d, key.size, key.fill};
    uint64_t kind = 0;
    for (size_t i = 0; i < sizeof fields; i++)
        kind = kind << 7 | fields[i];
    return kind;
}

static uint8_t field(uint64_t kind, unsigned place)
{
    return kind >> 7 * place & 127;
}

static struct cohort_key key_of(uint64_t kind, uint64_t bad)
{
    return (struct cohort_key){
        field(kind, 5) >> 1, field(kind, 4), field(kind, 3),     field(kind, 2),
        field(kind, 1),      field(kind, 0), field(kind, 5) & 1, bad};
}

bool cohort_key_equal(struct cohort_key a, struct cohort_key b)
{
    return a.bad == b.bad && kind_of(a) == kind_of(b);
}

static int change(struct meta *meta, sqlite3_stmt *query)
{
    return query_done(query_change(meta, query));
}

int cohort_put(struct meta *meta, const struct cohort *cohort)
{
    uint64_t kind = kind_of(cohort->key), bad = cohort->key.bad;
    if (!cohort->stripes)
        return change(meta,
                      QUERY(meta, "DELETE FROM cohort WHERE kind = ?1 AND bad = ?2", kind, bad));
    uint8_t seats[COHORT_SEATS * SEAT_BYTES], *at = seats;
    for (uint8_t seat = 0; seat < COHORT_SEATS; seat++) {
        if (!cohort->shards[seat])
            continue;
        *at = seat;
        store64(at + 1, cohort->shards[seat]);
        store64(at + 9, cohort->bytes[seat]);
        at += SEAT_BYTES;
    }
    sqlite3_stmt *query = QUERY(meta, "REPLACE INTO cohort VALUES (?1, ?2, ?3, ?4, ?5, ?6)", kind,
                                bad, cohort->stripes, cohort->capacity, cohort->live);
    return change(meta, query_blob(query, 6, seats, (size_t)(at - seats)));
}

static int read_row(sqlite3_stmt *query, struct cohort *cohort)
{
    *cohort = (struct cohort){
        .key = key_of(query_column(query, 0), query_column(query, 1)),
        .stripes = query_column(query, 2),
        .capacity = query_column(query, 3),
        .live = query_column(query, 4),
    };
    const uint8_t *seats = sqlite3_column_blob(query, 5);
    int length = sqlite3_column_bytes(query, 5);
    if (!seats || length % SEAT_BYTES || !cohort->stripes)
        return -EBADMSG;
    for (const uint8_t *at = seats; at < seats + length; at += SEAT_BYTES) {
        if (*at >= COHORT_SEATS || !load64(at + 1))
            return -EBADMSG;
        cohort->seats |= (uint64_t)1 << *at;
        cohort->shards[*at] = load64(at + 1);
        cohort->bytes[*at] = load64(at + 9);
    }
    return 0;
}

int cohort_load_all(struct meta *meta, cohort_load_fn *visit, void *context)
{
    sqlite3_stmt *query =
        QUERY(meta, "SELECT kind, bad, stripes, capacity, live, seats FROM cohort", 0);
    struct cohort cohort;
    int result;
    while ((result = query_row(meta, query)) > 0)
        if ((result = read_row(query, &cohort)) || (result = visit(context, &cohort)))
            break;
    return query_end(query, result);
}

int cohort_list_add(struct meta *meta, struct cohort_key key, uint64_t serial)
{
    return change(meta, QUERY(meta, "INSERT OR IGNORE INTO cohort_list VALUES (?1, ?2, ?3)",
                              kind_of(key), key.bad, serial));
}

int cohort_list_remove(struct meta *meta, struct cohort_key key, uint64_t serial)
{
    return change(
        meta, QUERY(meta, "DELETE FROM cohort_list WHERE kind = ?1 AND bad = ?2 AND serial = ?3",
                    kind_of(key), key.bad, serial));
}

int cohort_list_next(struct meta *meta, struct cohort_key key, uint64_t from, uint64_t *serial)
{
    int found = query_value(meta,
                            QUERY(meta,
                                  "SELECT serial FROM cohort_list WHERE kind = ?1 AND bad = ?2 AND"
                                  " serial >= ?3 ORDER BY serial",
                                  kind_of(key), key.bad, from),
                            serial);
    /* Callers go on from it, which must not take them in circles. */
    return found > 0 && (*serial < from || *serial >= INT64_MAX) ? -EIO : found;
}

int cohort_take_misfiled(struct meta *meta, uint64_t *serial)
{
    int found = cohort_list_next(meta, COHORT_MISFILED, 0, serial);
    if (found <= 0)
        return found;
    sqlite3_stmt *query =
        QUERY(meta, "DELETE FROM cohort_list WHERE kind = 0 AND bad = 0 AND serial = ?1", *serial);
    return query_change_one(meta, query) ? -EIO : 1;
}

int cohort_clear(struct meta *meta)
{
    return change(meta, QUERY(meta, "DELETE FROM cohort", 0));
}
