#include "tests/faults/plain.h"

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "meta/query.h"

struct rig rig;

void plain_create(const struct setup *setup)
{
    rig_create(&rig, setup, 1);
    rig.options.atime = FILES_NOATIME;
}

void plain_open(void)
{
    rig_must(&rig, !volume_open(&rig.options, &rig.volume, &rig.why));
}

void plain_finish(void)
{
    rig_must(&rig, rig_close(&rig));
    rig.options.tick_ms = least(rig.options.tick_ms, 40); /* healing takes a few */
    plain_open();
    rig_must(&rig, rig_heal(&rig) && rig_close(&rig) && rig_check(&rig) && rig_destroy(&rig));
}

uint64_t plain_make(const char *name)
{
    struct stat made;
    assert_ok(files_make(volume_files(rig.volume), FILES_ROOT, name,
                         &(struct files_new){.mode = S_IFREG | 0600}, &made));
    files_forget(volume_files(rig.volume), made.st_ino, 1);
    return made.st_ino;
}

uint64_t plain_find(const char *name)
{
    struct stat found;
    int error = files_lookup(volume_files(rig.volume), FILES_ROOT, name, &found);
    if (error == -ENOENT)
        return 0;
    assert_ok(error);
    files_forget(volume_files(rig.volume), found.st_ino, 1);
    return found.st_ino;
}

void plain_write(uint64_t inode, uint64_t at, const uint8_t *bytes, size_t length)
{
    assert_int_equal(files_write(volume_files(rig.volume), inode, at, length, bytes), length);
}

void plain_expect(uint64_t inode, const uint8_t *bytes, size_t size)
{
    static uint8_t read[128 * KIB];
    struct stat status;
    assert_ok(files_stat(volume_files(rig.volume), inode, &status));
    assert_int_equal(status.st_size, size);
    for (size_t at = 0; at < size; at += sizeof read) {
        size_t length = least(sizeof read, size - at);
        assert_int_equal(
            files_read(volume_files(rig.volume), inode, at, sizeof read, read, NULL, NULL), length);
        assert_true(memcmp(read, bytes + at, length) == 0);
    }
}

size_t plain_count_extents(uint64_t inode)
{
    struct extent extent = {0};
    size_t count = 0;
    struct meta *meta = journal_lock(rig.volume->journal);
    while (extent_list(meta, inode, extent_end(&extent), INT64_MAX, &extent, 1) > 0)
        count++;
    journal_unlock(rig.volume->journal);
    return count;
}

uint64_t plain_ask(const char *sql)
{
    uint64_t value;
    struct meta *meta = journal_lock(rig.volume->journal);
    int found = query_value(meta, QUERY(meta, sql, 0), &value);
    journal_unlock(rig.volume->journal);
    assert_int_equal(found, 1);
    return value;
}

void plain_settle(void)
{
    rig_must(&rig, rig_settle(&rig));
    assert_ok(volume_sync(rig.volume));
}
