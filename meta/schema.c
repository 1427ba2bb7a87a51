/* The tables of format 2. docs/format.md explains each column. */
#include "meta/query.h"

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
    "CREATE INDEX extent_by_stripe ON extent (stripe, position);\n"

    "CREATE TABLE stripe (\n"
    "  id INTEGER PRIMARY KEY AUTOINCREMENT,\n"
    "  live INTEGER NOT NULL DEFAULT 0, shared INTEGER NOT NULL DEFAULT 0,\n"
    "  serial INTEGER NOT NULL DEFAULT 0,\n"
    "  family INTEGER, n INTEGER, k INTEGER, d INTEGER, subchunk INTEGER, members BLOB,\n"
    "  bad INTEGER NOT NULL DEFAULT 0, damaged INTEGER NOT NULL DEFAULT 0,\n"
    "  segment INTEGER NOT NULL DEFAULT 0);\n"
    "CREATE INDEX stripe_by_serial ON stripe (serial);\n"
    "CREATE INDEX stripe_to_settle ON stripe (id) WHERE live = 0 OR shared = 2;\n"
    "CREATE INDEX stripe_damaged ON stripe (id) WHERE damaged;\n"

    "CREATE TABLE staged (position INTEGER PRIMARY KEY, bytes BLOB NOT NULL);\n"

    "CREATE TABLE setting (id INTEGER PRIMARY KEY, value INTEGER NOT NULL);\n";

/* SQLite adds such a column without visiting a row. */
const char meta_migration[] = "ALTER TABLE stripe ADD COLUMN segment INTEGER NOT NULL DEFAULT 0;"
                              "PRAGMA user_version = 2";

const char meta_retained_schema[] =
    "CREATE TABLE IF NOT EXISTS retained (\n"
    "  stripe INTEGER NOT NULL, position INTEGER NOT NULL, bytes BLOB NOT NULL,\n"
    "  PRIMARY KEY (stripe, position))";
