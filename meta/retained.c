/* The SQL of the retained table. */
#include "meta/retained.h"

#include "meta/query.h"

#define PIECE ((size_t)64 << 10)

int retained_put(struct meta *meta, uint64_t stripe, const uint8_t *bytes, size_t length)
{
    int result = 0;
    for (size_t at = 0; result >= 0 && at < length; at += PIECE) {
        sqlite3_stmt *query = QUERY(meta, "INSERT INTO retained VALUES (?1, ?2, ?3)", stripe, at);
        size_t piece = length - at < PIECE ? length - at : PIECE;
        result = query_change_one(meta, query_blob(query, 3, bytes + at, piece));
        query_weigh(meta, piece);
    }
    return result < 0 ? result : 0;
}

int retained_delete(struct meta *meta, uint64_t stripe)
{
    int changed = query_change(meta, QUERY(meta, "DELETE FROM retained WHERE stripe = ?1", stripe));
    return changed < 0 ? changed : 0;
}

int retained_any(struct meta *meta, uint64_t stripe)
{
    uint64_t one;
    return query_value(meta, QUERY(meta, "SELECT 1 FROM retained WHERE stripe = ?1", stripe), &one);
}

static int read_piece(struct meta *meta, uint64_t stripe, uint64_t position, size_t length,
                      uint8_t *bytes)
{
    size_t skip = position % PIECE;
    sqlite3_stmt *query =
        QUERY(meta, "SELECT bytes FROM retained WHERE stripe = ?1 AND position = ?2", stripe,
              position - skip);
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found ? found : -ENODATA);
    const uint8_t *piece = sqlite3_column_blob(query, 0);
    if (!piece || (size_t)sqlite3_column_bytes(query, 0) < skip + length)
        return query_end(query, -ENODATA);
    memcpy(bytes, piece + skip, length);
    return query_end(query, 0);
}

int retained_read(struct meta *meta, uint64_t stripe, uint64_t position, size_t length,
                  uint8_t *bytes)
{
    int error = 0;
    for (size_t done = 0, step; !error && done < length; done += step) {
        step = PIECE - (position + done) % PIECE;
        step = step < length - done ? step : length - done;
        error = read_piece(meta, stripe, position + done, step, bytes + done);
    }
    return error;
}
