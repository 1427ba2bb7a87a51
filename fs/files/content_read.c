/* Reading a file's contents. */
#include <string.h>
#include <unistd.h>

#include "fs/files/access.h"
#include "fs/files/attributes.h"
#include "fs/files/content.h"
#include "fs/files/files.h"

#define EXTENTS_AT_ONCE 32
#define SMALL_FILE (128 * KIB)
#define MOVES_TOLERATED 16
#define DAY (24 * 60 * 60)

/* What one access found out about a read. The shards are read after it, with no lock. */
struct reading {
    uint64_t inode;
    uint64_t offset, end; /* of the whole read */
    uint8_t *bytes;
    struct loan *loan; /* NULL if the bytes must be copied */
    struct inline_guard *guard;
    uint64_t mapped; /* the pieces and the holes between them reach to here */
    enum files_atime atime;
    bool atime_due;
    int count;
    struct mapping {
        struct extent extent;
        struct stripe stripe;
    } pieces[EXTENTS_AT_ONCE];
};

static bool not_after(struct timespec a, struct timespec b)
{
    return a.tv_sec < b.tv_sec || (a.tv_sec == b.tv_sec && a.tv_nsec <= b.tv_nsec);
}

static bool atime_is_due(enum files_atime rule, const struct inode *inode)
{
    if (rule == FILES_NOATIME || inode->flags & INODE_NO_ATIME)
        return false;
    return rule == FILES_STRICTATIME || not_after(inode->atime, inode->mtime) ||
           not_after(inode->atime, inode->ctime) || inode->atime.tv_sec <= time(NULL) - DAY;
}

/* A read does not fail for want of it. */
static int update_atime(struct files *files, uint64_t id)
{
    struct meta *meta;
    struct inode inode;
    int error = attributes_begin(files, ACCESS_FREE, id, &meta, &inode);
    if (error)
        return error;
    clock_gettime(CLOCK_REALTIME, &inode.atime);
    return access_end(files, inode_put_accessed(meta, &inode));
}

static uint8_t *place_of(const struct reading *reading, uint64_t offset)
{
    return reading->bytes + (offset - reading->offset);
}

static void fill_hole(struct reading *reading, uint64_t to)
{
    memset(place_of(reading, reading->mapped), 0, to - reading->mapped);
    reading->mapped = to;
}

/* Copies the waiting bytes that come next. *end is where more of them begin, or the read ends. */
static int copy_waiting(struct files *files, struct reading *reading, uint64_t *end)
{
    int error = 0;
    for (*end = reading->end; !error && reading->mapped < *end;) {
        struct waiting_bytes next =
            stripes_waiting(files->stripes, reading->inode, reading->mapped);
        if (next.start > reading->mapped) {
            *end = least(next.start, *end);
            break;
        }
        reading->mapped = least(next.end, *end);
        error = stripes_copy_waiting(files->stripes, reading->inode, next.start,
                                     reading->mapped - next.start, place_of(reading, next.start));
    }
    return error;
}

static int map_extent(struct meta *meta, struct reading *reading, struct extent extent,
                      uint64_t end)
{
    struct mapping *piece = &reading->pieces[reading->count++];
    extent_clip(&extent, reading->mapped, end);
    fill_hole(reading, extent.start);
    reading->mapped = extent_end(&extent);
    piece->extent = extent;
    for (const struct mapping *earlier = reading->pieces; earlier < piece; earlier++) {
        if (earlier->extent.stripe == extent.stripe) {
            piece->stripe = earlier->stripe;
            return 0;
        }
    }
    return stripe_get(meta, extent.stripe, &piece->stripe) ? -EIO : 0;
}

static int map_some(struct files *files, struct reading *reading)
{
    struct meta *meta;
    struct inode inode;
    struct extent extents[EXTENTS_AT_ONCE];
    reading->count = 0;
    int error = access_begin(files, ACCESS_READ, &meta);
    if (error)
        return error;
    error = content_inode(meta, reading->inode, &inode);
    if (error)
        return access_end(files, error);
    stripes_complete(files->stripes, &inode);
    bool first = reading->mapped == reading->offset;
    reading->end = clamp(inode.size, reading->mapped, reading->end);
    reading->atime_due = atime_is_due(reading->atime, &inode) && members_writable(files->members) &&
                         !meta_era(meta)->rollback_to;
    uint64_t end;
    error = copy_waiting(files, reading, &end);
    int count =
        error ? error : extent_list(meta, inode.id, reading->mapped, end, extents, EXTENTS_AT_ONCE);
    error = error_of(count);
    for (int i = 0; !error && i < count; i++)
        error = map_extent(meta, reading, extents[i], end);
    if (!error && count < EXTENTS_AT_ONCE)
        fill_hole(reading, end);
    if ((error = access_end(files, error)) || !first)
        return error;
    if (inode.size > SMALL_FILE)
        stripes_read_ahead(files->stripes, inode.id, reading->offset,
                           reading->end - reading->offset);
    else if (reading->count && reading->pieces[0].stripe.serial)
        stripes_read_ahead_small(files->stripes, &reading->pieces[0].stripe,
                                 &reading->pieces[0].extent);
    return 0;
}

static int read_piece(struct files *files, const struct reading *reading,
                      const struct mapping *piece)
{
    const struct extent *extent = &piece->extent;
    bool whole = extent->length == reading->end - reading->offset;
    return stripes_read(files->stripes, &piece->stripe, extent, place_of(reading, extent->start),
                        whole ? reading->loan : NULL, reading->guard);
}

static ssize_t read_file(struct files *files, enum files_atime atime, uint64_t inode,
                         uint64_t offset, size_t length, void *bytes, struct loan *loan,
                         struct inline_guard *guard)
{
    if (offset > FILES_SIZE_MAX)
        return -EINVAL;
    struct reading reading; /* not zeroed: the pieces are large, and reads are many */
    reading.inode = inode;
    reading.offset = reading.mapped = offset;
    reading.end = offset + least(length, FILES_SIZE_MAX - offset);
    reading.bytes = bytes;
    reading.loan = loan;
    reading.guard = guard;
    reading.count = 0;
    reading.atime = atime;
    reading.atime_due = false;
    unsigned moves = 0;
    uint64_t short_since = 0;
    do {
        uint64_t mapped = reading.mapped;
        int error = map_some(files, &reading);
        if (error)
            reading.mapped = mapped;
        if (error == JOURNAL_AGAIN)
            continue;
        for (int i = 0; !error && i < reading.count; i++) {
            const struct mapping *piece = &reading.pieces[i];
            error = read_piece(files, &reading, piece);
            if (error)
                reading.mapped = piece->extent.start;
        }
        if (error && (error != -ESTALE || ++moves > MOVES_TOLERATED) &&
            !shortage_wait(error, &short_since, members_config(files->members)->hang_time))
            return error == -ENOENT || error == -EISDIR || error == -EINVAL ? error : -EIO;
    } while (reading.mapped < reading.end);
    while (reading.atime_due && update_atime(files, inode) == JOURNAL_AGAIN)
        continue;
    return (ssize_t)(reading.end - offset);
}

ssize_t files_read(struct files *files, uint64_t inode, uint64_t offset, size_t length, void *bytes,
                   struct loan *loan, struct inline_guard *guard)
{
    return read_file(files, files->atime, inode, offset, length, bytes, loan, guard);
}

ssize_t files_read_unnoticed(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                             void *bytes, struct loan *loan, struct inline_guard *guard)
{
    return read_file(files, FILES_NOATIME, inode, offset, length, bytes, loan, guard);
}

/* Returns 1 once *offset is the answer. */
static int seek_some(struct files *files, struct meta *meta, struct inode *inode, uint64_t *offset,
                     int whence)
{
    struct extent extents[EXTENTS_AT_ONCE];
    int count = extent_list(meta, inode->id, *offset, inode->size, extents,
                            whence == SEEK_DATA ? 1 : EXTENTS_AT_ONCE);
    if (count < 0)
        return count;
    if (whence == SEEK_DATA) {
        *offset = least(count ? most(*offset, extents[0].start) : UINT64_MAX,
                        stripes_waiting(files->stripes, inode->id, *offset).start);
        return *offset < inode->size ? 1 : -ENXIO;
    }
    uint64_t from = *offset;
    for (int i = 0; i < count && extents[i].start <= *offset; i++)
        *offset = least(extent_end(&extents[i]), inode->size);
    struct waiting_bytes next = stripes_waiting(files->stripes, inode->id, *offset);
    if (next.start == *offset)
        *offset = next.end;
    return *offset == from;
}

int64_t files_seek(struct files *files, uint64_t inode, uint64_t offset, int whence)
{
    if (whence != SEEK_DATA && whence != SEEK_HOLE)
        return -EINVAL;
    int result = 0;
    for (bool first = true; !result || result == JOURNAL_AGAIN; first &= result == JOURNAL_AGAIN) {
        struct meta *meta;
        struct inode file;
        result = access_begin(files, ACCESS_READ, &meta);
        if (result)
            return result;
        result = content_inode(meta, inode, &file);
        if (!result) {
            stripes_complete(files->stripes, &file);
            result = first && offset >= file.size ? -ENXIO
                                                  : seek_some(files, meta, &file, &offset, whence);
        }
        result = access_end(files, result);
    }
    return result < 0 ? result : (int64_t)offset;
}
