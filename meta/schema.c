/* The tables of format 2. docs/format.md explains each column. */
#include "meta/query.h"

/* Format 1 made the first of them when it needed it. */
#define TABLES_OF_FORMAT_2                                                                         \
    "CREATE TABLE IF NOT EXISTS retained (\n"                                                      \
    "  stripe INTEGER NOT NULL, position INTEGER NOT NULL, bytes BLOB NOT NULL,\n"                 \
    "  PRIMARY KEY (stripe, position));\n"                                                         \
    "CREATE TABLE cohort (\n"                                                                      \
    "  kind INTEGER NOT NULL, bad INTEGER NOT NULL, stripes INTEGER NOT NULL,\n"                   \
    "  capacity INTEGER NOT NULL, live INTEGER NOT NULL, seats BLOB NOT NULL,\n"                   \
    "  PRIMARY KEY (kind, bad)) WITHOUT ROWID;\n"                                                  \
    "CREATE TABLE cohort_list (\n"                                                                 \
    "  kind INTEGER NOT NULL, bad INTEGER NOT NULL, serial INTEGER NOT NULL,\n"                    \
    "  PRIMARY KEY (kind, bad, serial)) WITHOUT ROWID;\n"                                          \
    "CREATE TABLE share (\n"                                                                       \
    "  stripe INTEGER NOT NULL, position INTEGER NOT NULL, length INTEGER NOT NULL,\n"             \
    "  uses INTEGER NOT NULL,\n"                                                                   \
    "  PRIMARY KEY (stripe, position)) WITHOUT ROWID;\n"                                           \
    "CREATE TABLE share_queue (\n"                                                                 \
    "  stripe INTEGER NOT NULL, turn INTEGER NOT NULL, position INTEGER NOT NULL,\n"               \
    "  length INTEGER NOT NULL, kind INTEGER NOT NULL,\n"                                          \
    "  PRIMARY KEY (stripe, turn)) WITHOUT ROWID;\n"                                               \
    "CREATE TABLE scatter (\n"                                                                     \
    "  inode INTEGER NOT NULL, region INTEGER NOT NULL, pieces INTEGER NOT NULL,\n"                \
    "  rewrites INTEGER NOT NULL, rests_until INTEGER NOT NULL,\n"                                 \
    "  PRIMARY KEY (inode, region)) WITHOUT ROWID;\n"                                              \
    "CREATE INDEX scatter_due ON scatter (inode, region) WHERE pieces >= 16;\n"

const char meta_schema[] =
    "CREATE TABLE inode (\n"
    "  id INTEGER PRIMARY KEY AUTOINCREMENT,\n"
    "  mode INTEGER NOT NULL, uid INTEGER NOT NULL, gid INTEGER NOT NULL,\n"
    "  links INTEGER NOT NULL, size INTEGER NOT NULL, allocated INTEGER NOT NULL,\n"
    "  device INTEGER NOT NULL,\n"
    "  atime INTEGER NOT NULL, atime_ns INTEGER NOT NULL,\n"
    "  mtime INTEGER NOT NULL, mtime_ns INTEGER NOT NULL,\n"
    "  ctime INTEGER NOT NULL, ctime_ns INTEGER NOT NULL,\n"
    "  target BLOB);\n"
    "CREATE INDEX inode_unlinked ON inode (id) WHERE links = 0;\n"

    "CREATE TABLE entry (\n"
    "  parent INTEGER NOT NULL, cookie INTEGER NOT NULL, name BLOB NOT NULL,\n"
    "  inode INTEGER NOT NULL,\n"
    "  PRIMARY KEY (parent, name)) WITHOUT ROWID;\n"
    "CREATE UNIQUE INDEX entry_in_order ON entry (parent, cookie);\n"
    "CREATE INDEX entry_by_inode ON entry (inode);\n"

    "CREATE TABLE xattr (\n"
    "  inode INTEGER NOT NULL, name BLOB NOT NULL, value BLOB NOT NULL,\n"
    "  PRIMARY KEY (inode, name)) WITHOUT ROWID;\n"

    "CREATE TABLE extent (\n"
    "  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL,\n"
    "  stripe INTEGER NOT NULL, position INTEGER NOT NULL,\n"
    "  PRIMARY KEY (inode, start)) WITHOUT ROWID;\n"
    "CREATE INDEX extent_in_stripe ON extent (stripe, inode, start);\n"

    "CREATE TABLE stripe (\n"
    "  id INTEGER PRIMARY KEY AUTOINCREMENT,\n"
    "  live INTEGER NOT NULL DEFAULT 0, shared INTEGER NOT NULL DEFAULT 0,\n"
    "  serial INTEGER NOT NULL DEFAULT 0,\n"
    "  family INTEGER, n INTEGER, k INTEGER, d INTEGER, subchunk INTEGER, members BLOB,\n"
    "  bad INTEGER NOT NULL DEFAULT 0, damaged INTEGER NOT NULL DEFAULT 0,\n"
    "  segment INTEGER NOT NULL DEFAULT 0, filed INTEGER);\n"
    "CREATE INDEX stripe_by_serial ON stripe (serial);\n"
    "CREATE INDEX stripe_to_settle ON stripe (id) WHERE live = 0 OR shared = 2;\n"
    "CREATE INDEX stripe_damaged ON stripe (id) WHERE damaged;\n"

    "CREATE TABLE staged (position INTEGER PRIMARY KEY, bytes BLOB NOT NULL);\n"

    "CREATE TABLE setting (id INTEGER PRIMARY KEY, value INTEGER NOT NULL);\n" TABLES_OF_FORMAT_2;

/* SQLite adds such columns without visiting a row. The setting is META_UNCOUNTED_FROM. */
const char meta_migration[] = "ALTER TABLE stripe ADD COLUMN segment INTEGER NOT NULL DEFAULT 0;"
                              "ALTER TABLE stripe ADD COLUMN filed INTEGER;" TABLES_OF_FORMAT_2
                              "INSERT INTO setting VALUES (3, 1); PRAGMA user_version = 2";
