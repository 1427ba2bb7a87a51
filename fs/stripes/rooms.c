/* Works out the members' room from their free space, the reserves and the promises. */
#include "fs/stripes/rooms.h"

#include <string.h>

#include "fs/base/numbers.h"
#include "fs/stripes/budget.h"

#define SHARDS_PER_MEMBER 64 /* at the least, so that a small member is not all reserve */
#define STRIPES_IN_MEMORY 6
#define FEW_SUBCHUNKS 16
#define FILES_FOR_MIRROR 2
#define FILES_FOR_FOLDER 1
#define FILES_FOR_COMPACTOR 2

struct space_limits space_limits_for(const struct clrgc_layout *layout,
                                     struct member_sizes smallest, uint64_t memory,
                                     const struct stripe_sizes *sizes)
{
    struct clrgc_shape shape = {.alpha = 1, .data = 1};
    clrgc_layout_shape(layout, &shape, NULL);
    uint64_t shard = least(sizes->plain_body, least(smallest.data / SHARDS_PER_MEMBER,
                                                    memory / STRIPES_IN_MEMORY / layout->n));
    struct space_limits limits = {
        .layout = *layout,
        .subchunk = most(round_down(shard / shape.alpha, SHARD_BLOCK), SHARD_BLOCK),
        .log = clamp(least(smallest.any / 256, memory / 24), 256 * KIB, 16 * MIB),
    };
    limits.staged = least(limits.log, 8 * MIB);
    /* The log holds its limit and one more commit, and a checkpoint adds both to the database. */
    limits.metadata_reserve = 4 * limits.log + 2 * limits.staged;
    limits.shard =
        geometry_shard_size(shape.alpha, geometry_from(sizes, shape.alpha, limits.subchunk));

    /* With few sub-chunks, half the size gives runs so long that seeks hardly count. */
    uint64_t body = least(sizes->large_body / (shape.alpha <= FEW_SUBCHUNKS ? 2 : 1),
                          smallest.data / sizes->large_per_member);
    uint64_t subchunk = least(body / shape.alpha, STRIPE_MAX_BYTES / shape.data);
    struct geometry largest = geometry_up_to(sizes, shape.alpha, subchunk);
    struct geometry large = geometry_up_to(
        sizes, shape.alpha, least(subchunk, budget_for_stripe(memory) / layout->n / shape.alpha));
    limits.large_subchunk = large.segment ? large.subchunk : limits.subchunk;
    /* Whatever the memory is now, as there may be stripes from a mount that had more. */
    limits.compactor_reserve =
        FILES_FOR_COMPACTOR *
        (largest.segment ? geometry_shard_size(shape.alpha, largest) : limits.shard);
    return limits;
}

static uint64_t reserve_for(const struct space_limits *limits, enum room room)
{
    switch (room) {
    case ROOM_DATA:
        return limits->metadata_reserve + limits->compactor_reserve;
    case ROOM_RESERVED:
        return limits->metadata_reserve + limits->compactor_reserve / FILES_FOR_COMPACTOR;
    case ROOM_METADATA:
        return limits->metadata_reserve + limits->compactor_reserve - limits->log;
    case ROOM_CHANGE:
        return limits->metadata_reserve - limits->log;
    case ROOM_COMPACT:
        return limits->metadata_reserve;
    case ROOM_REPAIR:
        break;
    }
    return limits->metadata_reserve / 2;
}

/* Any member may have to become a mirror, so each keeps room for the whole database. */
static void subtract_claims(struct member_space *space, uint64_t mirrors,
                            const struct claims *claims)
{
    const struct journal_usage *metadata = claims->metadata;
    uint64_t bytes = 0, files = 0;
    FOR_EACH (seat, space->sharers) {
        bool mirror = has(mirrors, seat);
        space->free += metadata->logs[seat]; /* the log lives in the reserve */
        bytes += claims->pending[seat] +
                 less(metadata->pages, mirror ? metadata->stored_pages : 0) * PAGE_BYTES;
        files += claims->pending_files[seat] + FILES_FOR_FOLDER + (mirror ? 0 : FILES_FOR_MIRROR);
    }
    space->free = less(space->free, bytes);
    space->free_files = less(space->free_files, files);
}

/* Each shard takes an inode, so those that are left hold no more than full shards do. */
static uint64_t room_in(const struct space_limits *limits, uint64_t bytes, uint64_t files,
                        enum room room)
{
    bytes = less(bytes, reserve_for(limits, room));
    if (room == ROOM_METADATA || room == ROOM_CHANGE || !limits->shard)
        return bytes;
    files = less(files, room == ROOM_DATA ? FILES_FOR_COMPACTOR : 0);
    return files > bytes / limits->shard ? bytes : files * limits->shard;
}

void rooms_measure(struct members *members, const struct space_limits *limits,
                   const struct claims *claims, enum room room, struct rooms *rooms)
{
    struct member_space spaces[VOLUME_MAX_MEMBERS];
    const struct standing *standing = members_standing(members);
    uint64_t seats = members_space(members, spaces);
    memset(rooms, 0, sizeof *rooms);
    FOR_EACH (seat, seats) {
        struct member_space *space = &spaces[seat];
        uint64_t sharers = most(count_of(space->sharers & ~standing->metadata), 1);
        rooms->same_device[seat] = space->sharers;
        rooms->total[seat] = space->total / sharers;
        rooms->free[seat] = space->free / sharers;
        rooms->load[seat] = claims->stored[seat] + claims->pending[seat];
        subtract_claims(space, standing->mirrors | standing->trailing, claims);
        if (!has(standing->metadata, seat))
            rooms->of[seat] =
                room_in(limits, space->free / sharers, space->free_files / sharers, room);
    }
}

static uint64_t smallest_of(const struct rooms *rooms, uint64_t seats)
{
    uint64_t smallest = UINT64_MAX;
    FOR_EACH (seat, seats)
        if (rooms->same_device[seat])
            smallest = least(smallest, rooms->total[seat]);
    return smallest;
}

struct member_sizes rooms_smallest(const struct rooms *rooms, const struct standing *standing)
{
    return (struct member_sizes){smallest_of(rooms, ~standing->metadata),
                                 smallest_of(rooms, UINT64_MAX)};
}

int rooms_roomiest(const struct rooms *rooms, uint64_t choice, uint64_t bytes)
{
    int best = -1;
    FOR_EACH (seat, choice)
        if (rooms->of[seat] >= bytes &&
            (best < 0 || rooms->of[seat] > rooms->of[best] ||
             (rooms->of[seat] == rooms->of[best] && rooms->load[seat] < rooms->load[best])))
            best = (int)seat;
    return best;
}

/* Seats that are out or draining get shards only where the others are too few. */
uint64_t rooms_eligible(const struct standing *standing, uint64_t closed, unsigned n,
                        uint64_t *fillers)
{
    uint64_t holding = standing->holding & ~closed, online = standing->online & holding;
    uint64_t seats = online & ~standing->draining;
    if (count_of(seats) < n)
        seats = online;
    *fillers = 0;
    FOR_EACH (seat, holding & ~online)
        if (count_of(seats | *fillers) < n)
            *fillers |= bit(seat);
    return seats;
}

uint64_t rooms_lacking(const struct standing *standing, unsigned n)
{
    uint64_t fillers;
    rooms_eligible(standing, 0, n, &fillers);
    return fillers;
}

/* A member gives a stripe one shard, so the j largest help only as far as the others keep up. */
uint64_t space_fit(const uint64_t *rooms, uint64_t seats, unsigned n)
{
    uint64_t sum = 0, fit = UINT64_MAX;
    if (count_of(seats) < n)
        return 0;
    FOR_EACH (seat, seats)
        sum += rooms[seat];
    for (; n; n--) {
        unsigned largest = next_in(seats, 0);
        FOR_EACH (seat, seats)
            largest = rooms[seat] > rooms[largest] ? seat : largest;
        fit = least(fit, sum / n);
        sum -= rooms[largest];
        seats &= ~bit(largest);
    }
    return fit;
}

uint64_t space_data_in(const struct clrgc_layout *layout, uint64_t node_bytes)
{
    struct clrgc_shape shape;
    if (clrgc_layout_shape(layout, &shape, NULL))
        return 0;
    /* A block's share of the head, in the shortest segments. */
    return node_bytes / (SHARD_BLOCK + 33) / shape.alpha * shape.data * SHARD_BLOCK;
}
