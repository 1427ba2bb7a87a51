/* Shares out the members' space. */
#include "fs/stripes/space.h"

#include "fs/stripes/draft_fields.h"
#include "fs/stripes/ledger.h"

#define DEAD_STRIPES_SHOWN 256
#define SMALLEST_COMMIT (32 * KIB)
#define BYTES_PER_ROW 64
#define PADDING_SHARE 64

static void space_rooms(struct stripes *stripes, enum room room, struct rooms *rooms)
{
    struct journal_usage usage;
    struct claims claims = {stripes->totals.stored, stripes->totals.pending,
                            stripes->space.pending_files, &usage};
    journal_usage(stripes->journal, &usage);
    rooms_measure(stripes->members, &stripes->totals.limits, &claims, room, rooms);
}

static uint64_t eligible(struct stripes *stripes, unsigned n, uint64_t *fillers)
{
    return rooms_eligible(stripes->standing, stripes->space.closed, n, fillers);
}

uint64_t space_available(struct stripes *stripes)
{
    struct clrgc_layout layout = members_layout(stripes->members);
    struct rooms rooms;
    uint64_t fillers, seats = eligible(stripes, layout.n, &fillers);
    space_rooms(stripes, ROOM_DATA, &rooms);
    return seats ? space_data_in(&layout, space_fit(rooms.of, seats, layout.n - count_of(fillers)))
                 : 0;
}

/*
 * Beside the bytes themselves: a row for every 4 KiB of them, for which each member keeps room, and
 * the padding of the last stripes.
 */
uint64_t space_set_aside(struct stripes *stripes)
{
    struct clrgc_shape shape;
    uint64_t bytes = *stripes->space.reserved;
    if (!bytes || clrgc_layout_shape(&stripes->totals.limits.layout, &shape, NULL))
        return 0;
    uint64_t extra = bytes / SHARD_BLOCK * BYTES_PER_ROW / shape.alpha * shape.data;
    return bytes + least(extra + bytes / PADDING_SHARE, bytes) +
           2 * (uint64_t)shape.data * SHARD_BLOCK;
}

static uint64_t free_bytes(const struct stripes *stripes)
{
    const struct draft *open = stripes->writer.open;
    return stripes->space.unpromised + (open ? draft_unused(open) : 0);
}

/* All that df shows can be had. What is kept beside it is then less, and ROOM_RESERVED helps. */
bool stripes_can_set_aside(struct stripes *stripes, uint64_t more)
{
    if (!more && !*stripes->space.reserved)
        return true;
    stripes->space.unpromised = space_available(stripes);
    return free_bytes(stripes) >= space_set_aside(stripes) + most(more, 1);
}

uint64_t stripes_allowance(struct stripes *stripes, uint64_t wanted)
{
    uint64_t kept = space_set_aside(stripes);
    if (kept && free_bytes(stripes) < kept + wanted)
        stripes->space.unpromised = space_available(stripes);
    return kept ? least(wanted, less(free_bytes(stripes), kept)) : wanted;
}

/* Always taking the roomiest fills members of any mix of sizes as far as they can be filled. */
struct geometry space_choose(struct stripes *stripes, const struct coder *coder, enum room room,
                             uint64_t most_subchunk, uint64_t *seats)
{
    struct rooms rooms;
    uint64_t choice = eligible(stripes, coder->layout.n, seats), smallest = UINT64_MAX;
    space_rooms(stripes, room, &rooms);
    while (count_of(*seats) < coder->layout.n) {
        int seat = rooms_roomiest(&rooms, choice & ~*seats, 0);
        if (seat < 0)
            return (struct geometry){0};
        *seats |= bit((unsigned)seat);
        smallest = least(smallest, rooms.of[seat]);
    }
    uint32_t alpha = coder->shape.alpha;
    struct geometry geometry =
        geometry_up_to(stripes->sizes, alpha, least(most_subchunk, smallest / alpha));
    while (geometry.subchunk && geometry_shard_size(alpha, geometry) > smallest)
        geometry = geometry_up_to(stripes->sizes, alpha, geometry.subchunk - 1);
    return geometry;
}

uint64_t stripes_largest(struct stripes *stripes, enum room room)
{
    const struct coder *coder;
    uint64_t seats;
    if (stripes_coder(stripes, NULL, &coder))
        return 0;
    stripes_lock(stripes);
    const struct space_limits *limits = &stripes->totals.limits;
    uint64_t subchunk = space_choose(stripes, coder, room, limits->large_subchunk, &seats).subchunk;
    bool large = subchunk > limits->subchunk;
    stripes_unlock(stripes);
    return large ? coder_capacity(coder, subchunk) : 0;
}

static uint64_t database_pages(struct stripes *stripes)
{
    struct journal_usage usage;
    journal_usage(stripes->journal, &usage);
    return usage.pages;
}

/* A mirror that has no room gives way to a member that has. */
static uint64_t room_for_mirrors(struct stripes *stripes, enum room room)
{
    struct rooms rooms;
    uint64_t choice = stripes->standing->online & ~stripes->standing->metadata,
             smallest = UINT64_MAX;
    space_rooms(stripes, room, &rooms);
    for (unsigned left = mirrors_wanted(stripes->journal); left && choice; left--) {
        unsigned seat = (unsigned)rooms_roomiest(&rooms, choice, 0);
        smallest = rooms.of[seat];
        choice &= ~bit(seat);
    }
    return smallest / PAGE_BYTES;
}

/* A page takes its room on every member, and must leave what is set aside. */
static void review_page_limit(struct stripes *stripes)
{
    uint64_t pages = room_for_mirrors(stripes, ROOM_METADATA);
    if (*stripes->space.reserved) {
        stripes->space.unpromised = space_available(stripes);
        pages = least(pages, stripes_allowance(stripes, INT64_MAX) /
                                 most(count_of(stripes->standing->holding), 1) / PAGE_BYTES);
    }
    journal_limits(stripes->journal)->grow_pages = database_pages(stripes) + pages;
}

/* With no room left, changes go on for as long as they do not make the database grow. */
static void review_change_limit(struct stripes *stripes)
{
    atomic_uint_least64_t *limit = &journal_limits(stripes->journal)->change_pages;
    uint64_t count = database_pages(stripes), room = room_for_mirrors(stripes, ROOM_CHANGE);
    *limit = room ? count + room : least(*limit, count + 1);
}

/* A commit is its changes, the step that passed the limit, freed stripes and staged bytes. */
static void review_commit_limit(struct stripes *stripes, const struct rooms *rooms)
{
    struct journal_limits *limits = journal_limits(stripes->journal);
    struct journal_usage usage;
    uint64_t room = 0;
    journal_usage(stripes->journal, &usage);
    FOR_EACH (seat, (stripes->standing->mirrors | stripes->standing->trailing) &
                        stripes->standing->online)
        room = most(room, rooms->free[seat] + usage.logs[seat]);
    limits->log = stripes->totals.limits.log;
    limits->commit = clamp(room / 3, SMALLEST_COMMIT, limits->log);
}

void space_promise(struct stripes *stripes, uint64_t seats, uint64_t bytes)
{
    FOR_EACH (seat, seats) {
        stripes->totals.pending[seat] += bytes;
        stripes->space.pending_files[seat]++;
    }
    review_page_limit(stripes);
}

void space_release(struct stripes *stripes, uint64_t seats, uint64_t bytes)
{
    FOR_EACH (seat, seats) {
        stripes->totals.pending[seat] -= bytes;
        stripes->space.pending_files[seat]--;
    }
}

void space_review(struct stripes *stripes)
{
    struct space *space = &stripes->space;
    struct clrgc_layout layout = members_layout(stripes->members);
    struct rooms rooms;
    space_rooms(stripes, ROOM_DATA, &rooms);
    stripes->totals.limits = space_limits_for(&layout, rooms_smallest(&rooms, stripes->standing),
                                              stripes->memory, stripes->sizes);
    review_commit_limit(stripes, &rooms);
    review_page_limit(stripes);
    review_change_limit(stripes);

    uint64_t available = space_available(stripes), total = available + stripes->totals.capacity;
    available = less(available, space_set_aside(stripes));
    if (!space->nearly_full && available < total / 10 && members_writable(stripes->members)) {
        space->nearly_full = true;
        event_send(&stripes->config->events, EVENT_NEARLY_FULL, NULL,
                   "less than 10%% of the space is left");
    } else if (available > total / 6) {
        space->nearly_full = false;
    }
}

uint64_t space_dead_bytes(struct stripes *stripes)
{
    struct stripe rows[DEAD_STRIPES_SHOWN];
    uint64_t bytes = 0;
    int count =
        stripe_list(journal_read(stripes->journal), STRIPES_UNSETTLED, 0, rows, DEAD_STRIPES_SHOWN);
    journal_end(stripes->journal, 0); /* they are not worth waiting for a disk */
    for (int i = 0; i < count; i++) {
        const struct coder *coder = stripe_coder(stripes, &rows[i]);
        if (coder && !rows[i].live && rows[i].sharing != SHARING_DOUBTFUL)
            bytes += coder_capacity(coder, rows[i].subchunk);
    }
    return bytes;
}

bool space_has_room(struct stripes *stripes, enum room room)
{
    const struct journal_limits *limits = journal_limits(stripes->journal);
    const struct coder *coder;
    uint64_t seats;
    if (database_pages(stripes) >=
        (room == ROOM_CHANGE ? limits->change_pages : limits->grow_pages))
        return false;
    return room != ROOM_DATA || (!stripes_coder(stripes, NULL, &coder) &&
                                 space_choose(stripes, coder, room, SHARD_BLOCK, &seats).subchunk);
}

void stripes_rooms(struct stripes *stripes, enum room room, struct rooms *rooms)
{
    stripes_lock(stripes);
    space_rooms(stripes, room, rooms);
    stripes_unlock(stripes);
}

uint64_t stripes_set_aside(struct stripes *stripes)
{
    stripes_lock(stripes);
    uint64_t bytes = space_set_aside(stripes);
    stripes_unlock(stripes);
    return bytes;
}

void stripes_review(struct stripes *stripes)
{
    stripes_lock(stripes);
    ledger_review(stripes);
    space_review(stripes);
    stripes_unlock(stripes);
}

void stripes_promise(struct stripes *stripes, uint64_t seats, uint64_t bytes)
{
    stripes_lock(stripes);
    space_promise(stripes, seats, bytes);
    stripes_unlock(stripes);
}

void stripes_release(struct stripes *stripes, uint64_t seats, uint64_t bytes)
{
    stripes_lock(stripes);
    space_release(stripes, seats, bytes);
    stripes_unlock(stripes);
}

bool stripes_close_seats(struct stripes *stripes, uint64_t seats)
{
    bool empty = true;
    stripes_lock(stripes);
    FOR_EACH (seat, seats)
        empty &= !stripes->totals.partial && !stripes->totals.stored[seat] &&
                 !stripes->totals.pending[seat];
    stripes->space.closed = empty ? seats : 0;
    stripes_unlock(stripes);
    return empty;
}
