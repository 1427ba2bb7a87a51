/* The SQL of the member table. */
#include "meta/member.h"

#include "meta/query.h"

int member_row_get(struct meta *meta, unsigned seat, struct member_row *row)
{
    sqlite3_stmt *query = QUERY(
        meta,
        "SELECT id, checksum_errors, io_errors, device, model, serial FROM member WHERE seat = ?1",
        seat);
    *row = (struct member_row){0};
    int found = query_row(meta, query);
    if (found <= 0)
        return query_end(query, found);
    row->id = query_column(query, 0);
    row->checksum_errors = query_column(query, 1);
    row->io_errors = query_column(query, 2);
    query_text(query, 3, row->device, sizeof row->device);
    query_text(query, 4, row->model, sizeof row->model);
    query_text(query, 5, row->serial, sizeof row->serial);
    return query_end(query, 0);
}

int member_row_put(struct meta *meta, unsigned seat, const struct member_row *row)
{
    sqlite3_stmt *query = QUERY(meta, "REPLACE INTO member VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
                                seat, row->id, row->checksum_errors, row->io_errors);
    query_name(query_name(query_name(query, 5, row->device), 6, row->model), 7, row->serial);
    return query_change_one(meta, query);
}
