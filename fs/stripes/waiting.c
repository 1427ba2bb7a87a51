/* Keeps each file's waiting ranges in order, and joins what continues. */
#include "fs/stripes/waiting.h"

#include <stdlib.h>
#include <string.h>

#define SHORT_WRITE (128 * KIB)
#define MOST_APART MIB

static struct waiting_file **link_to(struct stripes *stripes, uint64_t inode)
{
    struct waiting_file **link = &stripes->waiting.buckets[inode % WAITING_BUCKETS];
    while (*link && (*link)->inode != inode)
        link = &(*link)->next_in_bucket;
    return link;
}

struct waiting_file *waiting_find(struct stripes *stripes, uint64_t inode)
{
    return *link_to(stripes, inode);
}

static void free_file(struct stripes *stripes, struct waiting_file *file)
{
    struct waiting *waiting = &stripes->waiting;
    *link_to(stripes, file->inode) = file->next_in_bucket;
    *(file->older ? &file->older->newer : &waiting->oldest) = file->newer;
    *(file->newer ? &file->newer->older : &waiting->newest) = file->older;
    if (!waiting->oldest)
        waiting->since = 0;
    free(file->of);
    free(file);
}

/* With room for one range to be split, and another to go between. */
static struct waiting_file *open_file(struct stripes *stripes, uint64_t inode)
{
    struct waiting *waiting = &stripes->waiting;
    struct waiting_file **link = link_to(stripes, inode), *file = *link;
    if (!file) {
        if (!(file = *link = malloc(sizeof *file)))
            return NULL;
        *file = (struct waiting_file){.inode = inode, .older = waiting->newest};
        *(file->older ? &file->older->newer : &waiting->oldest) = file;
        waiting->newest = file;
    }
    if (file->count + 2 <= file->room)
        return file;
    struct range *larger = realloc(file->of, (2 * file->room + 2) * sizeof *larger);
    if (!larger) {
        waiting_sweep(stripes, file, 0, 0);
        return NULL;
    }
    file->of = larger;
    file->room = 2 * file->room + 2;
    return file;
}

static size_t first_past(const struct waiting_file *file, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = file->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (range_end(&file->of[middle]) <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct range *waiting_at(struct stripes *stripes, uint64_t inode, uint64_t offset)
{
    struct waiting_file *file = waiting_find(stripes, inode);
    size_t at = file ? first_past(file, offset) : 0;
    return file && at < file->count ? &file->of[at] : NULL;
}

void waiting_set_frame(struct stripes *stripes, struct range *range, const uint8_t *packed,
                       uint32_t stored)
{
    memcpy(range->own, packed, stored);
    uint8_t *smaller = realloc(range->own, stored);
    range->own = smaller ? smaller : range->own;
    range->frame = (struct frame){stored, range->length, 0};
    stripes->writer.open->held -= range->length - stored;
}

static const uint8_t *bytes_of(const struct range *range)
{
    return range->draft ? range->draft->data->bytes + range->position : range->own;
}

static void leave_home(struct stripes *stripes, struct range *range)
{
    free(range->own);
    if (range->draft && !--range->draft->ranges && range->draft->state == DRAFT_WRITTEN) {
        draft_free(range->draft);
        journal_owe(stripes->journal);
        pthread_cond_broadcast(&stripes->changed);
    }
    range->own = NULL;
    range->draft = NULL;
}

static bool is_whole_blocks(uint64_t start, uint64_t length)
{
    return !(start % SHARD_BLOCK) && !(length % SHARD_BLOCK);
}

void waiting_move(struct stripes *stripes, struct range *range, struct draft *draft)
{
    uint64_t position, length = range_stored(range);
    bool whole_blocks = !range->frame.stored && is_whole_blocks(range->start, length);
    if (range->own)
        stripes->writer.open->held -= length;
    if (draft_place(draft, length, whole_blocks, &position) < length)
        position = draft->used;
    draft_put(draft, bytes_of(range), length, position);
    leave_home(stripes, range);
    range->draft = draft;
    range->position = (uint32_t)position;
    draft->ranges++;
}

void waiting_place_all(struct stripes *stripes)
{
    struct draft *open = stripes->writer.open;
    for (struct waiting_file *file = stripes->waiting.oldest; open->held; file = file->newer)
        for (size_t i = 0; i < file->count; i++)
            if (file->of[i].own)
                waiting_move(stripes, &file->of[i], open);
}

void waiting_trim(struct stripes *stripes, struct range *range, uint64_t to)
{
    uint32_t gone = (uint32_t)(least(to, range_end(range)) - range->start);
    uint32_t stored = range_stored(range);
    range->start += gone;
    range->length -= gone;
    range->claimed = false;
    if (range->frame.stored && range->length) {
        range->frame.skip += gone;
        return;
    }
    range->position += gone;
    if (range->own) {
        stripes->writer.open->held -= stored - range->length;
        memmove(range->own, range->own + gone, range->length);
    }
    if (!range->length) {
        stripes->waiting.weight -= 1 + range->covers;
        leave_home(stripes, range);
    }
}

static void close_up(struct waiting_file *file, size_t from, size_t to)
{
    size_t kept = from;
    for (size_t i = from; i < to; i++)
        if (file->of[i].length)
            file->of[kept++] = file->of[i];
    if (kept < to)
        memmove(file->of + kept, file->of + to, (file->count - to) * sizeof *file->of);
    file->count -= to - kept;
}

void waiting_sweep(struct stripes *stripes, struct waiting_file *file, size_t from, size_t to)
{
    close_up(file, from, to);
    if (!file->count)
        free_file(stripes, file);
}

void waiting_drop(struct stripes *stripes, struct waiting_file *file)
{
    for (size_t i = 0; i < file->count; i++)
        waiting_trim(stripes, &file->of[i], UINT64_MAX);
    free_file(stripes, file);
}

static void insert(struct stripes *stripes, struct waiting_file *file, size_t at,
                   struct range range)
{
    memmove(file->of + at + 1, file->of + at, (file->count++ - at) * sizeof *file->of);
    file->of[at] = range;
    stripes->waiting.weight += 1 + range.covers;
    if (range.draft)
        range.draft->ranges++;
}

/* A range that begins before it must lie in a stripe. Returns the place of the gap. */
static size_t make_gap(struct stripes *stripes, struct waiting_file *file, uint64_t from,
                       uint64_t to)
{
    size_t at = first_past(file, from);
    if (at < file->count && file->of[at].start < from) {
        if (range_end(&file->of[at]) > to)
            insert(stripes, file, at + 1, file->of[at]);
        file->of[at].length = (uint32_t)(from - file->of[at].start);
        at++;
    }
    size_t last = at;
    while (last < file->count && file->of[last].start < to)
        waiting_trim(stripes, &file->of[last++], to);
    close_up(file, at, last);
    return at;
}

static uint64_t not_waiting(const struct waiting_file *file, uint64_t from, uint64_t to)
{
    uint64_t bytes = less(to, from);
    for (size_t i = first_past(file, from); bytes && i < file->count && file->of[i].start < to; i++)
        bytes -= least(range_end(&file->of[i]), to) - most(file->of[i].start, from);
    return bytes;
}

/* Counts the holes that it fills. Returns how many rows begin in it. */
static uint32_t account(struct waiting_file *file, const struct write *write)
{
    uint64_t from = write->start, end = from + write->length;
    uint32_t covers = write->reserves;
    for (int i = 0; i < write->covered_count && write->covered[i].start < end; i++) {
        file->added += not_waiting(file, from, write->covered[i].start);
        from = extent_end(&write->covered[i]);
        covers += write->covered[i].start >= write->start;
    }
    file->added += not_waiting(file, from, end);
    return covers;
}

static void weigh_more(struct stripes *stripes, struct range *range, uint32_t covers)
{
    range->covers += covers;
    stripes->waiting.weight += covers;
}

/* With `to_pack`, the write lies within one frame's part of the file. */
static bool make_own_room(struct range *range, const struct write *write, bool to_pack)
{
    uint64_t length = write->start + write->length - range->start;
    if (range->judged)
        return false;
    if (length <= range->length)
        return true;
    if (to_pack ? range->start / FRAME_MAX_SIZE != write->start / FRAME_MAX_SIZE
                : write->length >= SHORT_WRITE || length > MOST_APART)
        return false;
    if (length <= range->own_size)
        return true;
    uint64_t size = clamp(2 * (uint64_t)range->own_size, length, MOST_APART);
    uint8_t *larger = realloc(range->own, size);
    if (larger) {
        range->own = larger;
        range->own_size = (uint32_t)size;
    }
    return larger;
}

static void add_to_own(struct stripes *stripes, struct waiting_file *file, struct range *range,
                       const struct write *write)
{
    uint64_t growth = less(write->start + write->length, range_end(range));
    weigh_more(stripes, range, account(file, write));
    range->claimed = false;
    memcpy(range->own + (write->start - range->start), write->bytes, write->length);
    if (growth)
        make_gap(stripes, file, range_end(range), range_end(range) + growth);
    range->length += (uint32_t)growth;
    stripes->writer.open->held += growth;
}

static bool is_continued(const struct range *range, const struct draft *draft, uint64_t start,
                         uint64_t position)
{
    return range && !range->frame.stored && range->draft == draft && range_end(range) == start &&
           range->position + range->length == position;
}

static void add_range(struct stripes *stripes, struct waiting_file *file, struct range *before,
                      struct write *write, bool to_pack)
{
    struct draft *open = stripes->writer.open;
    uint64_t position;
    write->length = draft_place(
        open, write->length, !to_pack && is_whole_blocks(write->start, write->length), &position);
    if (!write->length)
        return;
    struct range range = {write->start, (uint32_t)write->length, .covers = account(file, write)};
    bool continues = !to_pack && is_continued(before, open, range.start, position);
    size_t at = make_gap(stripes, file, range.start, range_end(&range));
    if (!continues && (to_pack || range.length < SHORT_WRITE) &&
        (range.own = malloc(range.length))) {
        memcpy(range.own, write->bytes, range.own_size = range.length);
        open->held += range.length;
    } else {
        draft_put(open, write->bytes, range.length, position);
        range.draft = open;
        range.position = (uint32_t)position;
    }
    if (continues) {
        before->length += range.length;
        weigh_more(stripes, before, range.covers);
    } else {
        insert(stripes, file, at, range);
    }
}

static uint64_t within_a_frame(uint64_t start, uint64_t length)
{
    return least(length, FRAME_MAX_SIZE - start % FRAME_MAX_SIZE);
}

/* Lowers its length to one frame's, or to a long run that is not worth compressing. */
static bool is_to_pack(struct write *write)
{
    uint64_t random = 0;
    while (write->length >= SHORT_WRITE && random < write->length) {
        uint64_t next = within_a_frame(write->start + random, write->length - random);
        if (frame_may_shrink(write->bytes + random, next))
            break;
        random += next;
    }
    write->length = random >= SHORT_WRITE ? random : within_a_frame(write->start, write->length);
    return random < SHORT_WRITE;
}

int waiting_add(struct stripes *stripes, struct write *write)
{
    struct draft *open = stripes->writer.open;
    struct waiting_file *file = open_file(stripes, write->inode);
    if (!file)
        return -ENOMEM;
    write->length = least(write->length, draft_room(open));
    bool to_pack = stripes->compression &&
                   (write->length < SHORT_WRITE ||
                    !backoff_skips(&stripes->packer.backoff, write->inode, write->length)) &&
                   is_to_pack(write);
    size_t at = first_past(file, less(write->start, 1));
    struct range *before =
        at < file->count && file->of[at].start <= write->start ? &file->of[at] : NULL;
    /* One that has come to its end stays apart, to be compressed. */
    if (stripes->compression && before && before->own && range_end(before) == write->start &&
        (!to_pack || write->start % FRAME_MAX_SIZE == 0))
        before = NULL;
    if (before && before->own && make_own_room(before, write, to_pack)) {
        add_to_own(stripes, file, before, write);
    } else {
        if (before && before->own)
            waiting_move(stripes, before, open);
        add_range(stripes, file, before, write, to_pack);
    }
    if (!stripes->waiting.since)
        stripes->waiting.since = clock_now();
    return 0;
}

void stripes_complete(struct stripes *stripes, struct inode *inode)
{
    const struct waiting_file *file = waiting_find(stripes, inode->id);
    if (!file)
        return;
    inode->size = most(inode->size, range_end(&file->of[file->count - 1]));
    inode->allocated += file->added;
    inode->reserved = less(inode->reserved, file->added);
}

struct waiting_bytes stripes_waiting(struct stripes *stripes, uint64_t inode, uint64_t offset)
{
    const struct range *range = waiting_at(stripes, inode, offset);
    return range ? (struct waiting_bytes){most(range->start, offset), range_end(range)}
                 : (struct waiting_bytes){UINT64_MAX, UINT64_MAX};
}

int stripes_copy_waiting(struct stripes *stripes, uint64_t inode, uint64_t offset, uint64_t length,
                         uint8_t *bytes)
{
    const struct range *range = waiting_at(stripes, inode, offset);
    if (!range->frame.stored) {
        memcpy(bytes, bytes_of(range) + (offset - range->start), length);
        return 0;
    }
    uint8_t *whole = malloc(range->frame.size);
    int error =
        whole ? frame_expand(&stripes->framer, &range->frame, bytes_of(range), whole) : -ENOMEM;
    if (!error)
        memcpy(bytes, whole + range->frame.skip + (offset - range->start), length);
    free(whole);
    return error;
}
