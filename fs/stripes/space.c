#include "fs/stripes/space.h"

#include <string.h>

#include "fs/volume/state.h"

#define FULL_SHARD (4 * MIB)
#define SHARDS_PER_MEMBER 64 /* at the least, so that a small member is not all reserve */
#define STRIPES_IN_MEMORY 6
#define TIGHT_PAGES 4096
#define DEAD_STRIPES_SHOWN 256
#define SMALLEST_COMMIT (32 * KIB)
#define FILES_FOR_MIRROR 2
#define FILES_FOR_FOLDER 1
#define FILES_FOR_COMPACTOR 2

static struct space_limits limits_for(const struct clrgc_layout *layout, uint64_t member_bytes,
                                      uint64_t memory)
{
    struct clrgc_shape shape = {.alpha = 1};
    clrgc_layout_shape(layout, &shape, NULL);
    uint64_t shard = least(FULL_SHARD, least(member_bytes / SHARDS_PER_MEMBER,
                                             memory / STRIPES_IN_MEMORY / layout->n));
    struct space_limits limits = {
        .subchunk = most(round_down(shard / shape.alpha, SHARD_BLOCK), SHARD_BLOCK),
        .log = clamp(least(member_bytes / 256, memory / 24), 256 * KIB, 16 * MIB),
    };
    limits.staged = least(limits.log, 8 * MIB);
    /* The log holds its limit and one more commit, and a checkpoint adds both to the database. */
    limits.metadata_reserve = 4 * limits.log + 2 * limits.staged;
    limits.shard = shard_file_size(
        &(struct shard){.alpha = shape.alpha, .subchunk = (uint32_t)limits.subchunk});
    limits.compactor_reserve = FILES_FOR_COMPACTOR * limits.shard;
    return limits;
}

static uint64_t reserve_for(const struct space_limits *limits, enum room room)
{
    switch (room) {
    case ROOM_DATA:
        return limits->metadata_reserve + limits->compactor_reserve;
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
static uint64_t metadata_owed(struct volume *volume, unsigned seat)
{
    if (!volume->pages)
        return 0;
    uint64_t stored = has(volume->mirrors.live, seat) ? pages_stored_count(volume->pages) : 0;
    return less(pages_count(volume->pages), stored) * PAGE_BYTES;
}

/* What a filesystem has left, and what is promised of that, over all members on it. */
struct share {
    uint64_t free, used, owed, logs;
    uint64_t free_files, owed_files;
};

static void add_to_share(struct volume *volume, unsigned seat, struct io_space space,
                         struct disk_use booked, struct share *share)
{
    bool mirror = has(volume->mirrors.live, seat);
    share->free = least(share->free, space.free);
    share->used += booked.bytes;
    share->owed += volume->space.pending[seat] + metadata_owed(volume, seat);
    /* The log lives in the reserve. */
    share->logs += mirror ? volume->mirrors.of[seat].log_size : 0;
    share->free_files = least(share->free_files, space.free_files);
    share->owed_files += booked.files + volume->space.pending_files[seat] + FILES_FOR_FOLDER +
                         (mirror ? 0 : FILES_FOR_MIRROR);
}

/* Each shard takes an inode, so those that are left hold no more than full shards do. */
static uint64_t room_in(const struct space_limits *limits, const struct share *share,
                        unsigned sharers, enum room room)
{
    uint64_t bytes = less(less(share->free + share->logs, share->used + share->owed) / sharers,
                          reserve_for(limits, room));
    if (room == ROOM_METADATA || room == ROOM_CHANGE || !limits->shard)
        return bytes;
    uint64_t files = less(less(share->free_files, share->owed_files) / sharers,
                          room == ROOM_DATA ? FILES_FOR_COMPACTOR : 0);
    return files > bytes / limits->shard ? bytes : files * limits->shard;
}

void space_rooms(struct volume *volume, enum room room, struct rooms *rooms)
{
    struct io_space spaces[VOLUME_MAX_MEMBERS];
    struct disk_use booked[VOLUME_MAX_MEMBERS];
    uint64_t filesystems[VOLUME_MAX_MEMBERS];
    memset(rooms, 0, sizeof *rooms);
    pthread_mutex_lock(&volume->roster.lock);
    uint64_t seats = volume->roster.readable;
    FOR_EACH (seat, seats) {
        struct disk *disk = volume->roster.members[seat].disk;
        spaces[seat] = disk_space(disk, &booked[seat]);
        filesystems[seat] = disk->place.filesystem;
    }
    pthread_mutex_unlock(&volume->roster.lock);

    FOR_EACH (seat, seats) {
        struct share share = {.free = UINT64_MAX, .free_files = UINT64_MAX};
        FOR_EACH (other, seats) {
            if (filesystems[other] != filesystems[seat])
                continue;
            rooms->same_device[seat] |= bit(other);
            add_to_share(volume, other, spaces[other], booked[other], &share);
        }
        unsigned sharers = count_of(rooms->same_device[seat]) + !rooms->same_device[seat];
        rooms->total[seat] = spaces[seat].total / sharers;
        rooms->free[seat] = less(share.free, share.used) / sharers;
        rooms->of[seat] = room_in(&volume->space.limits, &share, sharers, room);
    }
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
    /* A block's checksum, and a little for the rest of the head. */
    return node_bytes / (SHARD_BLOCK + 16) / shape.alpha * shape.data * SHARD_BLOCK;
}

/* Seats that are out or draining get shards only where the others are too few. */
static uint64_t eligible(struct volume *volume, unsigned n, uint64_t *fillers)
{
    const struct roster *roster = &volume->roster;
    uint64_t holding = roster->holding, online = roster->online & holding;
    uint64_t seats = online & ~roster->draining;
    if (count_of(seats) < n)
        seats = online;
    *fillers = 0;
    FOR_EACH (seat, holding & ~online)
        if (count_of(seats | *fillers) < n)
            *fillers |= bit(seat);
    return seats;
}

uint64_t space_lacking_seats(struct volume *volume, unsigned n)
{
    uint64_t fillers;
    eligible(volume, n, &fillers);
    return fillers;
}

uint64_t space_available(struct volume *volume)
{
    struct clrgc_layout layout = roster_layout(volume);
    struct rooms rooms;
    uint64_t fillers, seats = eligible(volume, layout.n, &fillers);
    space_rooms(volume, ROOM_DATA, &rooms);
    return seats ? space_data_in(&layout, space_fit(rooms.of, seats, layout.n - count_of(fillers)))
                 : 0;
}

int space_roomiest(struct volume *volume, const struct rooms *rooms, uint64_t choice,
                   uint64_t bytes)
{
    int best = -1;
    FOR_EACH (seat, choice) {
        const uint64_t *stored = volume->ledger.stored, *pending = volume->space.pending;
        if (rooms->of[seat] >= bytes &&
            (best < 0 || rooms->of[seat] > rooms->of[best] ||
             (rooms->of[seat] == rooms->of[best] &&
              stored[seat] + pending[seat] < stored[best] + pending[best])))
            best = (int)seat;
    }
    return best;
}

/* Always taking the roomiest fills members of any mix of sizes as far as they can be filled. */
uint64_t space_choose(struct volume *volume, const struct coder *coder, enum room room,
                      uint64_t *seats)
{
    struct rooms rooms;
    uint64_t choice = eligible(volume, coder->layout.n, seats), smallest = UINT64_MAX;
    space_rooms(volume, room, &rooms);
    while (count_of(*seats) < coder->layout.n) {
        int seat = space_roomiest(volume, &rooms, choice & ~*seats, 0);
        if (seat < 0)
            return 0;
        *seats |= bit((unsigned)seat);
        smallest = least(smallest, rooms.of[seat]);
    }
    uint64_t subchunk = least(volume->space.limits.subchunk,
                              round_down(smallest / coder->shape.alpha, SHARD_BLOCK));
    while (subchunk && coder_shard_size(coder, subchunk) > smallest)
        subchunk -= SHARD_BLOCK;
    return subchunk;
}

/* A mirror that has no room gives way to a member that has. */
static uint64_t room_for_mirrors(struct volume *volume, enum room room)
{
    struct rooms rooms;
    uint64_t choice = volume->roster.online, smallest = UINT64_MAX;
    space_rooms(volume, room, &rooms);
    for (unsigned left = mirrors_wanted(volume); left && choice; left--) {
        unsigned seat = (unsigned)space_roomiest(volume, &rooms, choice, 0);
        smallest = rooms.of[seat];
        choice &= ~bit(seat);
    }
    return smallest / PAGE_BYTES;
}

static void review_page_limit(struct volume *volume)
{
    volume->space.page_limit = pages_count(volume->pages) + room_for_mirrors(volume, ROOM_METADATA);
}

/* With no room left, changes go on for as long as they do not make the database grow. */
static void review_change_limit(struct volume *volume)
{
    uint64_t *limit = &volume->space.change_limit, count = pages_count(volume->pages);
    uint64_t room = room_for_mirrors(volume, ROOM_CHANGE);
    *limit = room ? count + room : *limit ? least(*limit, count + 1) : count + 1;
}

/* A commit is its changes, the step that passed the limit, freed stripes and staged bytes. */
static void review_commit_limit(struct volume *volume, const struct rooms *rooms)
{
    uint64_t room = 0;
    FOR_EACH (seat, volume->mirrors.live & volume->roster.online)
        room = most(room, rooms->free[seat] + volume->mirrors.of[seat].log_size);
    volume->space.commit_limit = clamp(room / 3, SMALLEST_COMMIT, volume->space.limits.log);
}

void space_promise(struct volume *volume, uint64_t seats, uint64_t bytes)
{
    FOR_EACH (seat, seats) {
        volume->space.pending[seat] += bytes;
        volume->space.pending_files[seat]++;
    }
    review_page_limit(volume);
}

void space_release(struct volume *volume, uint64_t seats, uint64_t bytes)
{
    FOR_EACH (seat, seats) {
        volume->space.pending[seat] -= bytes;
        volume->space.pending_files[seat]--;
    }
}

void space_review(struct volume *volume)
{
    struct space *space = &volume->space;
    struct clrgc_layout layout = roster_layout(volume);
    struct rooms rooms;
    uint64_t smallest = UINT64_MAX;
    space_rooms(volume, ROOM_DATA, &rooms);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        if (rooms.same_device[seat])
            smallest = least(smallest, rooms.total[seat]);
    space->limits = limits_for(&layout, smallest, volume->options.memory);
    review_commit_limit(volume, &rooms);
    if (!volume->pages)
        return;
    review_page_limit(volume);
    review_change_limit(volume);

    uint64_t available = space_available(volume), total = available + volume->ledger.capacity;
    if (!space->nearly_full && available < total / 10 && volume_writable(volume)) {
        space->nearly_full = true;
        volume_event(volume, EVENT_NEARLY_FULL, NULL, "less than 10%% of the space is left");
    } else if (available > total / 6) {
        space->nearly_full = false;
    }
}

bool space_for_metadata(struct volume *volume, enum room room)
{
    bool change = room == ROOM_CHANGE;
    const uint64_t *limit = change ? &volume->space.change_limit : &volume->space.page_limit;
    if (pages_count(volume->pages) >= *limit)
        (change ? review_change_limit : review_page_limit)(volume);
    return pages_count(volume->pages) < *limit;
}

bool space_is_tight(struct volume *volume)
{
    return pages_count(volume->pages) + TIGHT_PAGES > volume->space.page_limit;
}

/* The capacity of the first few stripes that the next commit will free. */
static uint64_t dead_bytes(struct volume *volume)
{
    struct stripe stripes[DEAD_STRIPES_SHOWN];
    uint64_t bytes = 0;
    int count = stripe_list(volume->meta, STRIPES_UNSETTLED, 0, stripes, DEAD_STRIPES_SHOWN);
    for (int i = 0; i < count; i++) {
        const struct coder *coder = stripe_coder(volume, &stripes[i]);
        if (coder && !stripes[i].live && !stripes[i].shared)
            bytes += coder_capacity(coder, stripes[i].subchunk);
    }
    return bytes;
}

int volume_space(struct volume *volume, struct volume_space *space)
{
    uint64_t held = 0, room = 0;
    volume_lock(volume);
    writer_usage(volume, &held, &room);
    uint64_t available = space_available(volume) + room;
    space->total = volume->ledger.capacity + held + available;
    space->available = least(available + dead_bytes(volume), space->total);
    volume_unlock(volume);
    return 0;
}

static int measure_run(struct job *job)
{
    return disk_measure_exactly(job->disk);
}

static bool room_after_measuring(struct volume *volume, enum room room)
{
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_write(volume, volume->roster.online, &disks);
    FOR_EACH (seat, disks.seats)
        batch_add(batch, disks.of[seat], sizeof(struct job), measure_run);
    disks_release(&disks);
    batch_run(batch);
    batch_release(batch);

    struct clrgc_layout layout = roster_layout(volume);
    struct coder *coder;
    uint64_t seats;
    volume_lock(volume);
    space_review(volume);
    bool found = dead_bytes(volume) ||
                 (space_for_metadata(volume, room) &&
                  (room != ROOM_DATA || (!coder_get(volume, &layout, &coder) &&
                                         space_choose(volume, coder, ROOM_DATA, &seats))));
    volume_unlock(volume);
    return found;
}

int space_reclaim(struct volume *volume, enum room room)
{
    int error = commit_and_reclaim(volume, COMMIT_CHANGES);
    if (error || room_after_measuring(volume, room))
        return error ? error : 1;
    error = commit_tidy(volume);
    if (error || room_after_measuring(volume, room))
        return error ? error : 1;
    return compactor_rescue(volume);
}
