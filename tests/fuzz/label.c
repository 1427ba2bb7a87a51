/* A label that is accepted encodes to one that means the same. */
#include "fs/members/label.h"
#include "meta/bytes.h"
#include "meta/hash.h"
#include "tests/fuzz/fuzz.h"

/* As docs/format.md has them. */
enum {
    AT_FORMAT = 8,
    AT_LENGTH = 12,
    AT_CHECKSUM = 16,
    AT_BODY = 24,
    SPARE_BYTES = 64
};

static struct label label, again;
static uint8_t sample[LABEL_MAX_BYTES];

static size_t make_sample(void)
{
    label = (struct label){.member = 1, .mirrors = 7, .layout = {CLRGC_MSR, 4, 2, 3}, .name = "x"};
    for (unsigned i = 0; i < 5; i++)
        label.seats[i] = (struct seat){.role = SEAT_ACTIVE,
                                       .metadata = i == 4,
                                       .member = i + 1,
                                       .inode = i,
                                       .sound = {i, i},
                                       .path = "/a",
                                       .mount = "/"};
    memset(label.seats[4].mount, '/', IO_PATH_MAX - 1);
    size_t length = label_encode(&label, sample);
    assert(label_decode(sample, length, &again) == 0);
    memset(sample + length, 0, SPARE_BYTES);
    return length + SPARE_BYTES;
}

static bool same_seat(const struct seat *a, const struct seat *b)
{
    return a->role == b->role && a->metadata == b->metadata && a->heir == b->heir &&
           a->member == b->member && a->inode == b->inode && a->sound.shards == b->sound.shards &&
           a->sound.mirror == b->sound.mirror && strcmp(a->path, b->path) == 0 &&
           strcmp(a->mount, b->mount) == 0;
}

static void decode(const uint8_t *bytes, size_t length)
{
    uint8_t *copy = fuzz_copy(bytes, length);
    label_looks_newer(copy, length);
    if (label_decode(copy, length, &label) == 0) {
        assert(label_seat_of(&label, label.member) >= 0);
        assert(label_decode(sample, label_encode(&label, sample), &again) == 0);
        for (unsigned i = 0; i < VOLUME_MAX_MEMBERS; i++)
            assert(same_seat(&label.seats[i], &again.seats[i]));
        assert(label_compare(&label, &again) == 0 && label_key(&label) == label_key(&again));
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    decode(data, size);
    size_t length = make_sample();
    fuzz_edit(sample, length, data, size);
    if (load32(sample + AT_LENGTH) >= AT_BODY && load32(sample + AT_LENGTH) <= length) {
        length = load32(sample + AT_LENGTH);
        store64(sample + AT_CHECKSUM,
                hash_bytes(sample + AT_BODY, length - AT_BODY, load64(sample + AT_FORMAT)));
    }
    decode(sample, length);
    return 0;
}
