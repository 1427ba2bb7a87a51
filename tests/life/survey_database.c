/* Replays the mirrors' logs on a snapshot, and opens the furthest database in memory. */
#include "tests/life/survey.h"

#include "fs/base/numbers.h"
#include "meta/patch.h"
#include "tests/support/seed.h"

struct image {
    uint8_t *pages;
    size_t size;
};

static void apply(struct image *image, const uint8_t *record)
{
    struct record_head head = record_head(record);
    size_t size = (size_t)head.database_count * PAGE_BYTES;
    if (size > image->size) {
        image->pages = must_have(realloc(image->pages, size));
        memset(image->pages + image->size, 0, size - image->size);
    }
    image->size = size;
    struct patch_run run;
    for (size_t at = 0; head.is_patch && patch_next(record, &at, &run) > 0;)
        patch_apply(&run, image->pages + (size_t)(run.number - 1) * PAGE_BYTES);
    for (uint32_t i = 0; !head.is_patch && i < head.count; i++)
        memcpy(image->pages + (size_t)(record_number(record, i) - 1) * PAGE_BYTES,
               record_page(record, i), PAGE_BYTES);
}

static bool is_record(uint64_t key, const uint8_t *log, size_t size, size_t at)
{
    return at + PAGE_BYTES <= size && record_check_head(key, log + at) &&
           at + record_head(log + at).size <= size && record_check(key, log + at);
}

static struct image replay(struct survey *survey, unsigned disk)
{
    struct found_disk *mirror = &survey->disks[disk];
    uint64_t key = label_key(&survey->label);
    struct image image;
    size_t size;
    uint8_t *log = survey_read(survey, disk, "meta.log", &size);
    image.pages = survey_read(survey, disk, "meta.db", &image.size);
    if (image.size >= PAGE_BYTES && page_check(key, 1, image.pages))
        mirror->commit = page_sequence(image.pages);
    else if (is_record(key, log, size, 0))
        mirror->commit = record_head(log).from;
    for (size_t at = 0; is_record(key, log, size, at);) {
        struct record_head head = record_head(log + at);
        if (head.from > mirror->commit || head.to <= mirror->commit)
            break;
        apply(&image, log + at);
        mirror->commit = head.to;
        mirror->records++;
        mirror->last_record_at = at;
        at += head.size;
    }
    free(log);
    return image;
}

const char *survey_open_database(struct survey *survey)
{
    uint64_t furthest = 0;
    sqlite3_int64 size = 0;
    FOR_EACH (disk, survey->scene.by_trailing ? survey->trailing : survey->mirrors) {
        struct image image = replay(survey, disk);
        uint64_t commit = survey->disks[disk].commit;
        if (commit > furthest) {
            free(survey->pages);
            survey->pages = image.pages;
            survey->current = 0;
            size = (sqlite3_int64)image.size;
            furthest = commit;
        } else {
            free(image.pages);
        }
        survey->current |= commit == furthest ? bit(disk) : 0;
    }
    if (!furthest || (furthest < survey->label.sequence && !survey->scene.by_trailing))
        return "no mirror that the latest label lists has reached its commit";
    if (sqlite3_open(":memory:", &survey->database) ||
        sqlite3_deserialize(survey->database, "main", survey->pages, size, size,
                            SQLITE_DESERIALIZE_READONLY))
        return "the database cannot be opened";
    return NULL;
}
