/*
 * synthesize STRIPES FILES MEMBER...: makes a cleanly unmounted volume look large. Name its n data
 * members and then any others, in the order of their seats. It adds rows and sparse shard files for
 * that many full stripes, of so many files each, which cannot be read. The next mount counts them,
 * as it would those of format 1.
 */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fs/base/numbers.h"
#include "fs/stripes/geometry.h"
#include "meta/record.h"

#define SHARD_BODY (49 * MIB)
#define FILES_PER_FOLDER 1000
#define FIRST_ID ((uint64_t)1 << 20) /* of stripes and of inodes: above any that it has */

static struct label label;
static struct clrgc_shape shape;
static struct geometry geometry;
static uint64_t stripes, first_serial;
static unsigned files_per_stripe;

static int must(int result, const char *what)
{
    if (result < 0)
        err(EXIT_FAILURE, "%s", what);
    return result;
}

static int open_in(const char *member, const char *name, int flags)
{
    int root = must(open(member, O_DIRECTORY), member),
        file = must(openat(root, name, flags), name);
    close(root);
    return file;
}

static void read_label(const char *member)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    int file = open_in(member, "label", O_RDONLY);
    int length = must((int)read(file, bytes, sizeof bytes), "label");
    close(file);
    if (label_decode(bytes, (size_t)length, &label) || !label.closed ||
        clrgc_layout_shape(&label.layout, &shape, NULL))
        errx(EXIT_FAILURE, "%s is no member of a volume that was cleanly unmounted", member);
}

/* Stripe i has its node j on seat (i + j) mod n. */
static void make_shards(const char *member, unsigned seat)
{
    unsigned n = label.layout.n;
    uint64_t id = label.seats[seat].member;
    char name[SHARD_NAME_MAX];
    must(chdir(member), member);
    for (uint64_t i = 0; i < stripes; i++) {
        if (i % bit(SHARD_FOLDER_BITS) == 0) {
            shard_folder_name(id, (first_serial + i) >> SHARD_FOLDER_BITS, name);
            must(mkdir(name, 0700), name);
        }
        shard_file_name(id, first_serial + i, (uint32_t)((seat + n - i % n) % n), false, name);
        int file = must(open(name, O_CREAT | O_WRONLY, 0600), name);
        must(ftruncate(file, (off_t)geometry_shard_size(shape.alpha, geometry)), name);
        close(file);
    }
}

static void execute(sqlite3 *database, char *sql)
{
    if (sqlite3_exec(database, sql, NULL, NULL, NULL))
        errx(EXIT_FAILURE, "%s", sqlite3_errmsg(database));
    sqlite3_free(sql);
}

/* Runs the statement with a table `i` of the numbers x below the count. */
static void for_each(sqlite3 *database, uint64_t count, char *sql)
{
    execute(
        database,
        sqlite3_mprintf(
            "WITH RECURSIVE i(x) AS (SELECT 0 UNION ALL SELECT x + 1 FROM i WHERE x + 1 < %llu) %z",
            count, sql));
}

static void add_rows(const char *path)
{
    const struct clrgc_layout *layout = &label.layout;
    uint64_t files = stripes * files_per_stripe, folders = files / FILES_PER_FOLDER + 1;
    uint64_t size = (uint64_t)geometry.subchunk * shape.data / files_per_stripe,
             first_file = FIRST_ID + folders;
    char seats[4 * VOLUME_MAX_MEMBERS + 1];
    for (size_t i = 0; i < (size_t)2 * layout->n; i++)
        snprintf(seats + 2 * i, 3, "%02x", (uint8_t)(i % layout->n));
    sqlite3 *database;
    sqlite3_open(path, &database);
    execute(database, sqlite3_mprintf("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA "
                                      "cache_size = -65536; BEGIN"));
    for_each(
        database, stripes,
        sqlite3_mprintf(
            "INSERT INTO stripe (id, live, serial, family, n, k, d, subchunk, segment, members)"
            " SELECT %llu + x, %llu, %llu + x, %u, %u, %u, %u, %u, %u, substr(x'%s', 1 + x %% %u, "
            "%u) FROM i",
            FIRST_ID, size * files_per_stripe, first_serial, layout->family, layout->n, layout->k,
            layout->d, geometry.subchunk, geometry.segment, seats, layout->n, layout->n));
    for_each(
        database, folders + files,
        sqlite3_mprintf(
            "INSERT INTO inode SELECT %llu + x, iif(x < %llu, 16877, 33188), 0, 0, 1 + (x < %llu),"
            " %llu * (x >= %llu), %llu * (x >= %llu), 0, 1700000000, x %% 999999999,"
            " 1700000000, x %% 999999999, 1700000000, x %% 999999999, NULL, 0, 0, 0 FROM i",
            FIRST_ID, folders, folders, size, folders, size, folders));
    for_each(database, folders,
             sqlite3_mprintf("INSERT INTO entry SELECT 1, 1000 + x, CAST(printf('folder%%05d', x) "
                             "AS BLOB), %llu + x, 0 FROM i",
                             FIRST_ID));
    for_each(database, files,
             sqlite3_mprintf("INSERT INTO entry SELECT %llu + x / %u, 3 + x %% %u, "
                             "CAST(printf('file%%03d', x %% %u) AS BLOB), %llu + x, 0 FROM i",
                             FIRST_ID, FILES_PER_FOLDER, FILES_PER_FOLDER, FILES_PER_FOLDER,
                             first_file));
    for_each(database, files,
             sqlite3_mprintf("INSERT INTO extent SELECT %llu + x, 0, %llu, %llu + x / %u, x %% %u "
                             "* %llu, 0, 0 FROM i",
                             first_file, size, FIRST_ID, files_per_stripe, files_per_stripe, size));
    execute(database, sqlite3_mprintf("UPDATE inode SET links = links + %llu WHERE id = 1; REPLACE "
                                      "INTO setting VALUES (3, %llu); COMMIT",
                                      folders, FIRST_ID));
    sqlite3_close(database);
}

/* Gives each page its checksum, and the other mirrors a copy. */
static void stamp_and_copy(char **members)
{
    static uint8_t pages[MIB];
    int files[VOLUME_MAX_MEMBERS] = {0};
    FOR_EACH (seat, label.mirrors | label.trailing)
        files[seat] = open_in(members[seat], MEMBER_DATABASE, O_RDWR);
    int length;
    for (uint64_t at = 0; (length = must((int)pread(files[next_in(label.mirrors, 0)], pages,
                                                    sizeof pages, (off_t)at),
                                         "read"));
         at += (uint64_t)length) {
        for (uint64_t in = 0; in < (uint64_t)length; in += PAGE_BYTES)
            page_stamp(label_key(&label), (uint32_t)((at + in) / PAGE_BYTES + 1), label.sequence,
                       pages + in);
        FOR_EACH (seat, label.mirrors | label.trailing)
            if (pwrite(files[seat], pages, (size_t)length, (off_t)at) != length)
                err(EXIT_FAILURE, "%s", members[seat]);
    }
}

int main(int argc, char **argv)
{
    if (argc < 4 || !(stripes = strtoull(argv[1], NULL, 10)) ||
        !(files_per_stripe = (unsigned)strtoul(argv[2], NULL, 10)))
        errx(EXIT_FAILURE, "usage: synthesize STRIPES FILES MEMBER...");
    char **members = argv + 3, path[2 * IO_PATH_MAX];
    read_label(members[0]);
    if ((unsigned)argc - 3 != count_of(label_seats(&label, ROLES_TAKEN)))
        errx(EXIT_FAILURE, "name all members");
    geometry = geometry_up_to(&stripe_usual_sizes, shape.alpha, SHARD_BODY / shape.alpha);
    first_serial = (uint64_t)label.session << 32 | FIRST_ID;
    for (unsigned seat = 0; seat < label.layout.n; seat++) {
        if (!must(fork(), "fork")) {
            make_shards(members[seat], seat);
            return EXIT_SUCCESS;
        }
    }
    snprintf(path, sizeof path, "%s/" MEMBER_DATABASE, members[next_in(label.mirrors, 0)]);
    add_rows(path);
    stamp_and_copy(members);
    for (int status; wait(&status) > 0;)
        if (status)
            return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
