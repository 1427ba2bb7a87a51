/* The rules between the tables as queries, each with its mend. */
#include "meta/consistency.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "meta/extent_fields.h"
#include "meta/inode_row.h"
#include "meta/query.h"

#define EXAMPLES 10
#define MENDS_AT_ONCE 32

#define IS_DIRECTORY(table) "(" table ".mode & 61440 = 16384)"
#define IS_REGULAR(table) "(" table ".mode & 61440 = 32768)"
#define NAMES "(SELECT count(*) FROM entry WHERE entry.inode = inode.id)"
#define SUBDIRECTORIES                                                                             \
    "(SELECT count(*) FROM entry JOIN inode AS child ON child.id = entry.inode"                    \
    " WHERE entry.parent = inode.id AND " IS_DIRECTORY("child") ")"
#define LINKS "iif(" IS_DIRECTORY("inode") ", 2 + " SUBDIRECTORIES ", " NAMES ")"
#define IS_NAMED "(inode.id = 1 OR " NAMES " > 0)"
#define ALLOCATED "(SELECT coalesce(sum(length), 0) FROM extent WHERE extent.inode = inode.id)"
#define END "(SELECT coalesce(max(start + length), 0) FROM extent WHERE extent.inode = inode.id)"
#define RESERVED "(SELECT coalesce(sum(length), 0) FROM reserve WHERE reserve.inode = inode.id)"
#define LACKS_INODE(column) "NOT EXISTS (SELECT 1 FROM inode WHERE inode.id = " column ")"

/* The bytes that a stripe's extents cover, each counted once. */
#define COVERED                                                                                    \
    "(SELECT coalesce(sum(max(0, stop - max(position, coalesce(reached, 0)))), 0) FROM"            \
    " (SELECT position, position + stored AS stop, max(position + stored) OVER"                    \
    "  (ORDER BY position ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reached"            \
    "  FROM " EXTENTS_IN("stripe.id") "))"

#define IS_QUEUED "EXISTS (SELECT 1 FROM share_queue WHERE share_queue.stripe = stripe.id)"

/* Whether somewhere in a stripe the extents are not as many as the share table says. */
#define ITS_EXTENTS EXTENTS_IN("stripe.id")
#define MISCOUNTED                                                                                 \
    "EXISTS (SELECT 1 FROM ("                                                                      \
    " SELECT sum(extents) OVER along AS extents, sum(uses) OVER along AS uses FROM ("              \
    "  SELECT position AS at, 1 AS extents, 0 AS uses FROM " ITS_EXTENTS                           \
    "  UNION ALL SELECT position + stored, -1, 0 FROM " ITS_EXTENTS                                \
    "  UNION ALL SELECT position, 0, uses FROM share WHERE share.stripe = stripe.id"               \
    "  UNION ALL SELECT position + length, 0, -uses FROM share WHERE share.stripe = stripe.id"     \
    " ) WINDOW along AS (ORDER BY at)) WHERE iif(uses, uses != extents, extents > 1))"

#define OUTSIDE_STRIPES(table)                                                                     \
    "SELECT DISTINCT inode FROM " table " WHERE position < 0 OR NOT EXISTS"                        \
    " (SELECT 1 FROM stripe WHERE id = " table ".stripe AND (serial OR position + " STORED " <="   \
    "  (SELECT max(staged.position + length(bytes)) FROM staged)))"

#define OVERLAPPING(table, group)                                                                  \
    "SELECT DISTINCT inode FROM (SELECT inode, start, length, lead(start) OVER"                    \
    " (PARTITION BY " group " ORDER BY start) AS next FROM " table ")"                             \
    " WHERE start < 0 OR length <= 0 OR start + length > next"

#define SETTING(id) "coalesce((SELECT value FROM setting WHERE id = " id "), 0)"
#define PAST_BYTES "(SELECT coalesce(sum(length), 0) FROM past_extent)"
#define RESERVED_BYTES "(SELECT coalesce(sum(length), 0) FROM reserve)"
#define SAVED_BYTES                                                                                \
    "(SELECT coalesce(sum(saving), 0) FROM (SELECT stripe, position, " FRAME_SAVING " AS saving"   \
    " FROM extent WHERE frame UNION SELECT stripe, position, " FRAME_SAVING                        \
    " FROM past_extent WHERE frame))"
_Static_assert(META_PAST_BYTES == 7 && META_SAVED_BYTES == 8 && META_RESERVED_BYTES == 9,
               "the rules have the same numbers");

struct rule {
    const char *subject, *fault;
    const char *find; /* the numbers of the subjects that break it */
    const char *mend; /* for subject ?1; NULL where that would be a guess */
};

/* In this order: no stripe may look dead, and no inode unlinked, when a later mend commits. */
static const struct rule rules[] = {
    {"stripe", "has a wrong count of live or shared bytes",
     "SELECT id FROM stripe WHERE shared != 2 AND NOT " IS_QUEUED " AND (live != " COVERED
     " OR (shared != 1 AND " MISCOUNTED "))",
     "UPDATE stripe SET shared = 2 WHERE id = ?1"},
    {"inode", "is the root, and is missing or no directory",
     "SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM inode WHERE id = 1 AND " IS_DIRECTORY("inode") ")",
     NULL},
    {"inode", "has a name, but does not exist",
     "SELECT DISTINCT inode FROM entry WHERE " LACKS_INODE("entry.inode"),
     "DELETE FROM entry WHERE inode = ?1"},
    {"inode", "has entries, but is no directory",
     "SELECT DISTINCT parent FROM entry WHERE NOT EXISTS"
     " (SELECT 1 FROM inode WHERE id = parent AND " IS_DIRECTORY("inode") ")",
     "DELETE FROM entry WHERE parent = ?1"},
    {"inode", "has no name, and belongs in the root as lost+found-NUMBER",
     "SELECT id FROM inode WHERE links > 0 AND NOT " IS_NAMED,
     "INSERT OR IGNORE INTO entry SELECT 1, coalesce(max(cookie), 2) + 1,"
     " CAST('lost+found-' || ?1 AS BLOB), ?1, (SELECT coalesce(max(id), 0) FROM snapshot)"
     " FROM entry WHERE parent = 1"},
    {"inode", "has a wrong link count",
     "SELECT id FROM inode WHERE " IS_NAMED " AND links != " LINKS,
     "UPDATE inode SET links = " LINKS " WHERE id = ?1"},
    {"inode", "is a directory with several names, or cannot be reached from the root",
     "WITH RECURSIVE reached(id) AS (SELECT 1 UNION SELECT inode.id FROM reached"
     " JOIN entry ON entry.parent = reached.id JOIN inode ON inode.id = entry.inode"
     " WHERE " IS_DIRECTORY("inode") ") SELECT id FROM inode WHERE " IS_DIRECTORY(
         "inode") " AND " NAMES " > 0 AND (" NAMES " > (id != 1) OR id NOT IN reached)",
     NULL},
    {"inode", "has extended attributes, but does not exist",
     "SELECT DISTINCT inode FROM xattr WHERE " LACKS_INODE("xattr.inode"),
     "DELETE FROM xattr WHERE inode = ?1"},
    {"inode", "has extents, but is no regular file",
     "SELECT DISTINCT inode FROM extent WHERE NOT EXISTS"
     " (SELECT 1 FROM inode WHERE id = extent.inode AND " IS_REGULAR("inode") ")",
     NULL},
    {"inode", "has extents that overlap or are empty", OVERLAPPING("extent", "inode"), NULL},
    {"inode", "has extents outside any stripe", OUTSIDE_STRIPES("extent"), NULL},
    {"inode", "has a size or a count of bytes that disagrees with its extents",
     "SELECT id FROM inode WHERE allocated != " ALLOCATED " OR size < " END,
     "UPDATE inode SET allocated = " ALLOCATED ", size = max(size, " END ") WHERE id = ?1"},
    {"inode", "has space set aside, but does not exist",
     "SELECT DISTINCT inode FROM reserve WHERE " LACKS_INODE("reserve.inode"),
     "DELETE FROM reserve WHERE inode = ?1"},
    {"inode", "has a wrong count of the bytes that are set aside",
     "SELECT id FROM inode WHERE reserved != " RESERVED,
     "UPDATE inode SET reserved = " RESERVED " WHERE id = ?1"},
    {"setting", "has a wrong count of the bytes that are set aside",
     "SELECT 9 WHERE " SETTING("9") " != " RESERVED_BYTES,
     "REPLACE INTO setting VALUES (9, " RESERVED_BYTES ")"},
    {"snapshot", "has rows, but does not exist",
     "SELECT until FROM past_inode UNION SELECT until FROM past_entry UNION SELECT until FROM "
     "past_xattr"
     " UNION SELECT until FROM past_extent EXCEPT SELECT id FROM snapshot",
     "INSERT INTO snapshot VALUES (?1, NULL, 0, 0, 0)"},
    {"past inode", "has a name in a snapshot, but does not exist there",
     "SELECT DISTINCT inode FROM past_entry AS named WHERE until IN (SELECT id FROM snapshot WHERE "
     "name NOT NULL)"
     " AND NOT EXISTS (SELECT 1 FROM inode WHERE id = named.inode AND born < named.until UNION ALL"
     " SELECT 1 FROM past_inode WHERE id = named.inode AND links AND born < named.until AND until "
     ">= named.until)",
     NULL},
    {"past inode", "has extents that overlap or are empty",
     OVERLAPPING("past_extent",
                 "inode, until") " UNION SELECT inode FROM past_extent AS old WHERE"
                                 " (SELECT born < old.until AND start + length > old.start FROM "
                                 "extent WHERE inode = old.inode"
                                 "  AND start < old.start + old.length ORDER BY start DESC)"
                                 " AND until IN (SELECT id FROM snapshot WHERE name NOT NULL)",
     NULL},
    {"past inode", "has extents outside any stripe", OUTSIDE_STRIPES("past_extent"), NULL},
    {"setting", "has a wrong count of the bytes that snapshots keep",
     "SELECT 7 WHERE " SETTING("7") " != " PAST_BYTES,
     "REPLACE INTO setting VALUES (7, " PAST_BYTES ")"},
    {"setting", "has a wrong count of the bytes that compression saves",
     "SELECT 8 WHERE NOT EXISTS (SELECT 1 FROM share_queue) AND " SETTING("8") " != " SAVED_BYTES,
     "REPLACE INTO setting VALUES (8, " SAVED_BYTES ")"},
};

#define RULES (sizeof rules / sizeof *rules)

/* In the middle of a rollback the live files are half made, and nothing reads them. */
static bool applies(const struct meta *meta, const struct rule *rule)
{
    return !meta->era.rollback_to || strcmp(rule->subject, "inode") != 0;
}

int64_t consistency_check_structure(struct meta *meta, consistency_say_fn *say, void *context)
{
    sqlite3_stmt *query = QUERY(meta, "PRAGMA integrity_check(20)", 0);
    int64_t faults = 0;
    int found;
    while ((found = query_row(meta, query)) > 0) {
        const char *text = (const char *)sqlite3_column_text(query, 0);
        if (text && sqlite3_stricmp(text, "ok") != 0) {
            say(context, text);
            faults++;
        }
    }
    if (query_end(query, found) < 0) {
        say(context, meta_error(meta));
        faults++;
    }
    return faults;
}

int64_t consistency_check(struct meta *meta, consistency_say_fn *say, void *context)
{
    int64_t faults = 0;
    if (inode_write_deferred(meta) < 0)
        return -EIO;
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        if (!applies(meta, rule))
            continue;
        sqlite3_stmt *query = QUERY(meta, rule->find, 0);
        char text[200];
        int64_t count = 0;
        int found;
        while ((found = query_row(meta, query)) > 0) {
            snprintf(text, sizeof text, "%s %" PRIu64 " %s", rule->subject, query_column(query, 0),
                     rule->fault);
            if (++count <= EXAMPLES)
                say(context, text);
        }
        if (query_end(query, found) < 0)
            return found;
        snprintf(text, sizeof text, "and %" PRId64 " more like that", count - EXAMPLES);
        if (count > EXAMPLES)
            say(context, text);
        faults += count;
    }
    return faults;
}

int consistency_mend(struct meta *meta)
{
    if (inode_write_deferred(meta) < 0)
        return -EIO;
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        if (!rule->mend || !applies(meta, rule))
            continue;
        sqlite3_stmt *query = QUERY(meta, rule->find, 0);
        uint64_t subjects[MENDS_AT_ONCE];
        int count = 0, result = 0, changed = 0;
        while (count < MENDS_AT_ONCE && (result = query_row(meta, query)) > 0)
            subjects[count++] = query_column(query, 0);
        query_end(query, 0);
        for (int i = 0; result >= 0 && i < count; i++)
            changed += (result = query_change(meta, QUERY(meta, rule->mend, subjects[i]))) > 0;
        if (result < 0 || changed)
            return result < 0 ? result : 1;
    }
    return 0;
}
