/* Answers SQLite's file calls from the page store. */
#include "meta/vfs.h"

#include <stdio.h>
#include <string.h>

struct file {
    sqlite3_file base;
    struct pages *pages;
};

static struct pages *pages_of(sqlite3_file *file)
{
    return ((struct file *)file)->pages;
}

static int file_read(sqlite3_file *file, void *bytes, int length, sqlite3_int64 at)
{
    uint32_t number = (uint32_t)(at / PAGE_BYTES) + 1;
    size_t skip = (size_t)(at % PAGE_BYTES);
    if (skip + (size_t)length > PAGE_BYTES)
        return SQLITE_NOTADB;
    if (number > pages_count(pages_of(file))) {
        memset(bytes, 0, (size_t)length);
        return SQLITE_IOERR_SHORT_READ;
    }
    /* Not SQLITE_IOERR: on that, even a SELECT throws the open transaction away. */
    uint8_t page[PAGE_BYTES];
    if (pages_read(pages_of(file), number, page))
        return SQLITE_CANTOPEN;
    memcpy(bytes, page + skip, (size_t)length);
    return SQLITE_OK;
}

static int file_write(sqlite3_file *file, const void *bytes, int length, sqlite3_int64 at)
{
    if (length != PAGE_BYTES || at % PAGE_BYTES ||
        pages_write(pages_of(file), (uint32_t)(at / PAGE_BYTES) + 1, bytes))
        return SQLITE_IOERR_WRITE;
    return SQLITE_OK;
}

static int file_truncate(sqlite3_file *file, sqlite3_int64 size)
{
    pages_truncate(pages_of(file), (uint32_t)(size / PAGE_BYTES));
    return SQLITE_OK;
}

static int file_size(sqlite3_file *file, sqlite3_int64 *size)
{
    *size = (sqlite3_int64)pages_count(pages_of(file)) * PAGE_BYTES;
    return SQLITE_OK;
}

/* Closing, and the device's characteristics: both want 0. */
static int file_nothing(sqlite3_file *file)
{
    (void)file;
    return SQLITE_OK;
}

/* Syncs and locks: the volume does the first, and has the only connection. */
static int file_grant(sqlite3_file *file, int argument)
{
    (void)file, (void)argument;
    return SQLITE_OK;
}

static int file_reserved(sqlite3_file *file, int *reserved)
{
    (void)file;
    *reserved = 0;
    return SQLITE_OK;
}

static int file_control(sqlite3_file *file, int operation, void *argument)
{
    (void)file, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int file_sector(sqlite3_file *file)
{
    (void)file;
    return PAGE_BYTES;
}

static const sqlite3_io_methods file_methods = {
    .iVersion = 1,
    .xClose = file_nothing,
    .xRead = file_read,
    .xWrite = file_write,
    .xTruncate = file_truncate,
    .xSync = file_grant,
    .xFileSize = file_size,
    .xLock = file_grant,
    .xUnlock = file_grant,
    .xCheckReservedLock = file_reserved,
    .xFileControl = file_control,
    .xSectorSize = file_sector,
    .xDeviceCharacteristics = file_nothing,
};

static int vfs_open(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *granted)
{
    (void)name;
    file->pMethods = NULL;
    if (!(flags & SQLITE_OPEN_MAIN_DB))
        return SQLITE_CANTOPEN;
    *(struct file *)file = (struct file){{&file_methods}, ((struct vfs *)vfs)->pages};
    if (granted)
        *granted = flags;
    return SQLITE_OK;
}

static int vfs_delete(sqlite3_vfs *vfs, const char *name, int sync)
{
    (void)vfs, (void)name, (void)sync;
    return SQLITE_OK;
}

static int vfs_access(sqlite3_vfs *vfs, const char *name, int flags, int *exists)
{
    (void)vfs, (void)name, (void)flags;
    *exists = 0;
    return SQLITE_OK;
}

static int vfs_full_path(sqlite3_vfs *vfs, const char *name, int size, char *path)
{
    (void)vfs;
    snprintf(path, (size_t)size, "%s", name);
    return SQLITE_OK;
}

int vfs_register(struct vfs *vfs, struct pages *pages)
{
    /* Time and randomness stay those of the system's VFS. */
    const sqlite3_vfs *system = sqlite3_vfs_find(NULL);
    if (!system)
        return SQLITE_ERROR;
    snprintf(vfs->name, sizeof vfs->name, "clrgc-%p", (void *)vfs);
    vfs->pages = pages;
    vfs->base = (sqlite3_vfs){
        .iVersion = 1,
        .szOsFile = sizeof(struct file),
        .mxPathname = system->mxPathname,
        .zName = vfs->name,
        .xOpen = vfs_open,
        .xDelete = vfs_delete,
        .xAccess = vfs_access,
        .xFullPathname = vfs_full_path,
        .xRandomness = system->xRandomness,
        .xSleep = system->xSleep,
        .xCurrentTime = system->xCurrentTime,
    };
    return sqlite3_vfs_register(&vfs->base, 0);
}

void vfs_unregister(struct vfs *vfs)
{
    sqlite3_vfs_unregister(&vfs->base);
}
