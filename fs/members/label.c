/* Encodes, checks and compares labels. */
#include "fs/members/label.h"

#include <errno.h>
#include <stdio.h>

#include "fs/base/numbers.h"
#include "meta/bytes.h"
#include "meta/hash.h"

/* Every format keeps the fields before AT_VOLUME, so that an older program can refuse it. */
enum {
    AT_FORMAT = 8,
    AT_LENGTH = 12,
    AT_CHECKSUM = 16,
    AT_VOLUME = 24,
    AT_MEMBER = 40,
    AT_SESSION = 48,
    AT_STEP = 52,
    AT_CLAIMED = 56,
    AT_FORKS = 60,
    AT_HISTORY = 64,
    AT_MIRRORS = 72,
    AT_SEQUENCE = 80,
    AT_LAYOUT = 88,
    AT_FLAGS = 92,
    AT_TRAILING = 93,
    AT_NAME = 96,
    AT_FEATURES = AT_NAME + VOLUME_NAME_MAX + 1, /* format 1 has its seats here */
    AT_SEATS = AT_FEATURES + 8 * FEATURE_CLASSES,

    SEAT_AT_INDEX = 0,
    SEAT_AT_ROLE = 1,
    SEAT_AT_HEIR = 2,
    SEAT_AT_KIND = 3,
    SEAT_AT_MEMBER = 4,
    SEAT_AT_INODE = 12,
    SEAT_AT_SOUND = 20, /* format 1 has its paths here */
    SEAT_AT_PATHS = 36,

    FLAG_REBALANCE = 1,
    FLAG_CLOSED = 2,
};

static const uint8_t magic[8] = {'c', 'l', 'r', 'g', 'c', 'l', 'b', 'l'};

static uint64_t checksum(const uint8_t *bytes, size_t length)
{
    return hash_bytes(bytes + AT_VOLUME, length - AT_VOLUME, load64(bytes + AT_FORMAT));
}

static uint8_t *put_text(uint8_t *at, const char *text)
{
    return mempcpy(at, text, strlen(text) + 1);
}

size_t label_encode(const struct label *label, uint8_t *bytes)
{
    memset(bytes, 0, AT_SEATS);
    memcpy(bytes, magic, sizeof magic);
    memcpy(bytes + AT_VOLUME, label->volume, sizeof label->volume);
    store64(bytes + AT_MEMBER, label->member);
    store32(bytes + AT_SESSION, label->session);
    store32(bytes + AT_STEP, label->step);
    store32(bytes + AT_CLAIMED, label->claimed);
    store32(bytes + AT_FORKS, label->forks);
    store64(bytes + AT_HISTORY, label->history);
    store64(bytes + AT_MIRRORS, label->mirrors);
    store64(bytes + AT_SEQUENCE, label->sequence);
    const struct clrgc_layout *layout = &label->layout;
    store32(bytes + AT_LAYOUT, layout->family | layout->n << 8 | layout->k << 16 | layout->d << 24);
    bytes[AT_FLAGS] = (label->rebalance ? FLAG_REBALANCE : 0) | (label->closed ? FLAG_CLOSED : 0);
    bytes[AT_TRAILING] = (uint8_t)(label->trailing ? next_in(label->trailing, 0) + 1 : 0);
    put_text(bytes + AT_NAME, label->name);
    for (size_t i = 0; i < FEATURE_CLASSES; i++)
        store64(bytes + AT_FEATURES + 8 * i, label->features[i]);

    uint8_t *at = bytes + AT_SEATS;
    uint64_t taken = label_seats(label, ROLES_TAKEN);
    FOR_EACH (index, taken) {
        const struct seat *seat = &label->seats[index];
        store32(at, index | (uint32_t)seat->role << 8 | seat->heir << 16);
        at[SEAT_AT_KIND] = seat->metadata;
        store64(at + SEAT_AT_MEMBER, seat->member);
        store64(at + SEAT_AT_INODE, seat->inode);
        store64(at + SEAT_AT_SOUND, (uint64_t)seat->sound.shards);
        store64(at + SEAT_AT_SOUND + 8, (uint64_t)seat->sound.mirror);
        at = put_text(put_text(at + SEAT_AT_PATHS, seat->path), seat->mount);
    }
    size_t length = (size_t)(at - bytes);
    store32(bytes + AT_FORMAT, VOLUME_FORMAT);
    store32(bytes + AT_LENGTH, (uint32_t)length);
    store64(bytes + AT_CHECKSUM, checksum(bytes, length));
    return length;
}

/* Returns what follows the text, or NULL. */
static const uint8_t *get_text(const uint8_t *at, const uint8_t *end, char *text, size_t size)
{
    const uint8_t *nul = at ? memchr(at, 0, least(size, (size_t)(end - at))) : NULL;
    if (!nul)
        return NULL;
    memcpy(text, at, (size_t)(nul - at) + 1);
    return nul + 1;
}

static bool decode_seats(const uint8_t *at, const uint8_t *end, struct label *label)
{
    unsigned lowest = 0;
    int paths_at = label->format == 1 ? SEAT_AT_SOUND : SEAT_AT_PATHS;
    while (at != end) {
        if (end - at < paths_at || at[SEAT_AT_KIND] > 1 || at[SEAT_AT_INDEX] < lowest ||
            at[SEAT_AT_INDEX] >= VOLUME_MAX_MEMBERS || at[SEAT_AT_ROLE] == SEAT_FREE ||
            at[SEAT_AT_ROLE] > SEAT_SPARED || at[SEAT_AT_HEIR] > VOLUME_MAX_MEMBERS ||
            label_seat_of(label, load64(at + SEAT_AT_MEMBER)) >= 0)
            return false;
        lowest = at[SEAT_AT_INDEX] + 1U;
        struct seat *seat = &label->seats[at[SEAT_AT_INDEX]];
        seat->role = at[SEAT_AT_ROLE];
        seat->heir = at[SEAT_AT_HEIR];
        seat->member = load64(at + SEAT_AT_MEMBER);
        seat->inode = load64(at + SEAT_AT_INODE);
        seat->metadata = at[SEAT_AT_KIND];
        if (label->format > 1)
            seat->sound = (struct sound_since){(int64_t)load64(at + SEAT_AT_SOUND),
                                               (int64_t)load64(at + SEAT_AT_SOUND + 8)};
        at = get_text(at + paths_at, end, seat->path, sizeof seat->path);
        at = get_text(at, end, seat->mount, sizeof seat->mount);
        if (!at)
            return false;
    }
    return true;
}

bool label_looks_newer(const uint8_t *bytes, size_t length)
{
    return length >= AT_VOLUME && memcmp(bytes, magic, sizeof magic) == 0 &&
           load32(bytes + AT_FORMAT) > VOLUME_FORMAT;
}

int label_decode(const uint8_t *bytes, size_t length, struct label *label)
{
    if (length < AT_VOLUME || memcmp(bytes, magic, sizeof magic) != 0 ||
        load32(bytes + AT_LENGTH) > length)
        return -EBADMSG;
    length = load32(bytes + AT_LENGTH);
    if (length < AT_VOLUME || load64(bytes + AT_CHECKSUM) != checksum(bytes, length))
        return -EBADMSG;
    if (label_looks_newer(bytes, length))
        return -EPROTO;
    uint32_t format = load32(bytes + AT_FORMAT);
    size_t seats_at = format == 1 ? AT_FEATURES : AT_SEATS;
    if (length < seats_at || !format)
        return -EBADMSG;

    memset(label, 0, sizeof *label);
    label->format = format;
    for (size_t i = 0; format > 1 && i < FEATURE_CLASSES; i++)
        label->features[i] = load64(bytes + AT_FEATURES + 8 * i);
    if (label->features[FEATURES_INCOMPATIBLE])
        return -EPROTO;
    memcpy(label->volume, bytes + AT_VOLUME, sizeof label->volume);
    label->member = load64(bytes + AT_MEMBER);
    label->session = load32(bytes + AT_SESSION);
    label->step = load32(bytes + AT_STEP);
    label->claimed = load32(bytes + AT_CLAIMED);
    label->forks = load32(bytes + AT_FORKS);
    label->history = load64(bytes + AT_HISTORY);
    label->mirrors = load64(bytes + AT_MIRRORS);
    label->sequence = load64(bytes + AT_SEQUENCE);
    const uint8_t *layout = bytes + AT_LAYOUT;
    label->layout = (struct clrgc_layout){layout[0], layout[1], layout[2], layout[3]};
    label->rebalance = bytes[AT_FLAGS] & FLAG_REBALANCE;
    label->closed = bytes[AT_FLAGS] & FLAG_CLOSED;
    label->trailing = bit(bytes[AT_TRAILING] - 1U);

    struct clrgc_shape shape;
    bool valid = get_text(bytes + AT_NAME, bytes + AT_FEATURES, label->name, sizeof label->name) &&
                 decode_seats(bytes + seats_at, bytes + length, label) &&
                 label_seat_of(label, label->member) >= 0 &&
                 !((label->mirrors | label->trailing) & ~label_seats(label, ROLES_TAKEN)) &&
                 !(label->mirrors & label->trailing) &&
                 label->layout.n <=
                     count_of(label_seats(label, ROLES_HOLDING) & ~label_metadata_seats(label)) &&
                 !clrgc_layout_shape(&label->layout, &shape, NULL);
    return valid ? 0 : -EBADMSG;
}

int label_compare(const struct label *a, const struct label *b)
{
    if (a->session != b->session)
        return a->session < b->session ? -1 : 1;
    return (a->step > b->step) - (a->step < b->step);
}

/* The last session that is common to all sides. A tag that is all random gives 0. */
static uint32_t common_session(const struct label *label)
{
    uint32_t session = label->forks ? (uint32_t)(label->history >> 32) : label->session;
    return session <= label->session ? session : 0;
}

void label_fork(struct label *label, uint32_t random)
{
    label->history = (uint64_t)common_session(label) << 32 | random | 1;
    label->forks++;
}

bool label_is_ancestor(const struct label *old, const struct label *label)
{
    if (memcmp(old->volume, label->volume, sizeof old->volume) != 0 ||
        label_compare(old, label) > 0)
        return false;
    return old->history == label->history ||
           old->session <= least(common_session(old), common_session(label));
}

int label_seat_of(const struct label *label, uint64_t member)
{
    for (int i = 0; member && i < VOLUME_MAX_MEMBERS; i++)
        if (label->seats[i].role != SEAT_FREE && label->seats[i].member == member)
            return i;
    return -1;
}

uint64_t label_member_id(const struct label *label, unsigned seat)
{
    return label->seats[seat].member ? label->seats[seat].member : seat + 1;
}

uint64_t label_seats(const struct label *label, unsigned roles)
{
    uint64_t seats = 0;
    for (unsigned i = 0; i < VOLUME_MAX_MEMBERS; i++)
        if (roles & ROLE(label->seats[i].role))
            seats |= bit(i);
    return seats;
}

uint64_t label_metadata_seats(const struct label *label)
{
    uint64_t seats = 0, taken = label_seats(label, ROLES_TAKEN);
    FOR_EACH (seat, taken)
        seats |= label->seats[seat].metadata ? bit(seat) : 0;
    return seats;
}

uint64_t label_key(const struct label *label)
{
    return hash_bytes(label->volume, sizeof label->volume, 0);
}

void label_volume_id(const struct label *label, char id[33])
{
    for (size_t i = 0; i < sizeof label->volume; i++)
        snprintf(id + 2 * i, 3, "%02x", label->volume[i]);
}
