/* The tables of format 2. docs/format.md explains each column. */
#include "meta/query.h"

#define FLAGS "flags INTEGER NOT NULL DEFAULT 0"
#define RESERVED "reserved INTEGER NOT NULL DEFAULT 0"
#define INODE_FIELDS                                                                               \
    "  mode INTEGER NOT NULL, uid INTEGER NOT NULL, gid INTEGER NOT NULL,\n"                       \
    "  links INTEGER NOT NULL, size INTEGER NOT NULL, allocated INTEGER NOT NULL,\n"               \
    "  device INTEGER NOT NULL,\n"                                                                 \
    "  atime INTEGER NOT NULL, atime_ns INTEGER NOT NULL,\n"                                       \
    "  mtime INTEGER NOT NULL, mtime_ns INTEGER NOT NULL,\n"                                       \
    "  ctime INTEGER NOT NULL, ctime_ns INTEGER NOT NULL,\n"                                       \
    "  target BLOB, " FLAGS ", " RESERVED

#define BORN "born INTEGER NOT NULL DEFAULT 0"
#define FRAME "frame INTEGER NOT NULL DEFAULT 0"
#define LIFETIME "until INTEGER NOT NULL, born INTEGER NOT NULL,\n"

#define TABLES_OF_SNAPSHOTS                                                                        \
    "CREATE TABLE snapshot (\n"                                                                    \
    "  id INTEGER PRIMARY KEY AUTOINCREMENT, name BLOB UNIQUE,\n"                                  \
    "  taken INTEGER NOT NULL, scheduled INTEGER NOT NULL, last_inode INTEGER NOT NULL);\n"        \
    "CREATE TABLE past_inode (\n"                                                                  \
    "  id INTEGER NOT NULL, " LIFETIME INODE_FIELDS ",\n"                                          \
    "  PRIMARY KEY (id, until)) WITHOUT ROWID;\n"                                                  \
    "CREATE INDEX past_inode_by_end ON past_inode (until);\n"                                      \
    "CREATE TABLE past_entry (\n"                                                                  \
    "  parent INTEGER NOT NULL, name BLOB NOT NULL, " LIFETIME                                     \
    "  cookie INTEGER NOT NULL, inode INTEGER NOT NULL,\n"                                         \
    "  PRIMARY KEY (parent, name, until)) WITHOUT ROWID;\n"                                        \
    "CREATE INDEX past_entry_in_order ON past_entry (parent, cookie);\n"                           \
    "CREATE INDEX past_entry_by_inode ON past_entry (inode);\n"                                    \
    "CREATE INDEX past_entry_by_end ON past_entry (until);\n"                                      \
    "CREATE TABLE past_xattr (\n"                                                                  \
    "  inode INTEGER NOT NULL, name BLOB NOT NULL, " LIFETIME "  value BLOB NOT NULL,\n"           \
    "  PRIMARY KEY (inode, name, until)) WITHOUT ROWID;\n"                                         \
    "CREATE INDEX past_xattr_by_end ON past_xattr (until);\n"                                      \
    "CREATE TABLE past_extent (\n"                                                                 \
    "  inode INTEGER NOT NULL, start INTEGER NOT NULL, " LIFETIME                                  \
    "  length INTEGER NOT NULL, stripe INTEGER NOT NULL, position INTEGER NOT NULL,\n"             \
    "  frame INTEGER NOT NULL,\n"                                                                  \
    "  PRIMARY KEY (inode, until, start)) WITHOUT ROWID;\n"                                        \
    "CREATE INDEX past_extent_in_stripe ON past_extent (stripe);\n"                                \
    "CREATE INDEX past_extent_by_end ON past_extent (until, stripe, position);\n"

#define TABLES_OF_THE_LOGBOOK                                                                      \
    "CREATE TABLE history (\n"                                                                     \
    "  id INTEGER PRIMARY KEY, time INTEGER NOT NULL, command INTEGER NOT NULL,\n"                 \
    "  kind BLOB NOT NULL, member BLOB NOT NULL, detail BLOB NOT NULL);\n"                         \
    "CREATE TABLE member (\n"                                                                      \
    "  seat INTEGER PRIMARY KEY, id INTEGER NOT NULL,\n"                                           \
    "  checksum_errors INTEGER NOT NULL, io_errors INTEGER NOT NULL,\n"                            \
    "  device BLOB NOT NULL, model BLOB NOT NULL, serial BLOB NOT NULL);\n"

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
    "  length INTEGER NOT NULL, kind INTEGER NOT NULL, saving INTEGER NOT NULL,\n"                 \
    "  PRIMARY KEY (stripe, turn)) WITHOUT ROWID;\n"                                               \
    "CREATE TABLE scatter (\n"                                                                     \
    "  inode INTEGER NOT NULL, region INTEGER NOT NULL, pieces INTEGER NOT NULL,\n"                \
    "  rewrites INTEGER NOT NULL, rests_until INTEGER NOT NULL,\n"                                 \
    "  PRIMARY KEY (inode, region)) WITHOUT ROWID;\n"                                              \
    "CREATE INDEX scatter_due ON scatter (inode, region) WHERE pieces >= 16;\n"                    \
    "CREATE TABLE reserve (\n"                                                                     \
    "  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL,\n"                 \
    "  PRIMARY KEY (inode, start)) WITHOUT ROWID;\n" TABLES_OF_SNAPSHOTS TABLES_OF_THE_LOGBOOK

const char meta_schema[] =
    "CREATE TABLE inode (\n"
    "  id INTEGER PRIMARY KEY AUTOINCREMENT,\n" INODE_FIELDS ", " BORN ");\n"
    "CREATE INDEX inode_unlinked ON inode (id) WHERE links = 0;\n"

    "CREATE TABLE entry (\n"
    "  parent INTEGER NOT NULL, cookie INTEGER NOT NULL, name BLOB NOT NULL,\n"
    "  inode INTEGER NOT NULL, " BORN ",\n"
    "  PRIMARY KEY (parent, name)) WITHOUT ROWID;\n"
    "CREATE UNIQUE INDEX entry_in_order ON entry (parent, cookie);\n"
    "CREATE INDEX entry_by_inode ON entry (inode);\n"

    "CREATE TABLE xattr (\n"
    "  inode INTEGER NOT NULL, name BLOB NOT NULL, value BLOB NOT NULL,\n"
    "  " BORN ",\n"
    "  PRIMARY KEY (inode, name)) WITHOUT ROWID;\n"

    "CREATE TABLE extent (\n"
    "  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL,\n"
    "  stripe INTEGER NOT NULL, position INTEGER NOT NULL,\n"
    "  " FRAME ", " BORN ",\n"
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
                              "ALTER TABLE stripe ADD COLUMN filed INTEGER;"
                              "ALTER TABLE inode ADD COLUMN " FLAGS ";"
                              "ALTER TABLE inode ADD COLUMN " RESERVED ";"
                              "ALTER TABLE inode ADD COLUMN " BORN ";"
                              "ALTER TABLE entry ADD COLUMN " BORN ";"
                              "ALTER TABLE xattr ADD COLUMN " BORN ";"
                              "ALTER TABLE extent ADD COLUMN " FRAME ";"
                              "ALTER TABLE extent ADD COLUMN " BORN ";" TABLES_OF_FORMAT_2
                              "INSERT INTO setting VALUES (3, 1); PRAGMA user_version = 2";
