/* Keeps r+1 good mirrors: makes new ones, mends pages and retires those that are not needed. */
#include <string.h>

#include "fs/mirrors/mirror_io.h"
#include "fs/volume/state.h"

#define TICKS_TO_RETRY 10

/* Members that are here to stay. */
static uint64_t hosts(struct volume *volume)
{
    return volume->roster.online & volume->roster.voting & ~volume->roster.draining;
}

unsigned mirrors_wanted(struct volume *volume)
{
    return (unsigned)least(volume->ledger.most_r + 1, count_of(hosts(volume)));
}

static uint64_t candidates(struct volume *volume)
{
    struct mirrors *mirrors = &volume->mirrors;
    bool retry =
        clock_since(clock_now(), mirrors->refused_at) > TICKS_TO_RETRY * volume_tick(volume);
    return hosts(volume) & ~mirrors->live & ~(retry ? 0 : mirrors->refused);
}

/* The live mirrors that can go: those that are out, and those that others make superfluous. */
static uint64_t superfluous(struct volume *volume)
{
    uint64_t live = volume->mirrors.live, kept = live & hosts(volume);
    unsigned wanted = mirrors_wanted(volume);
    if (!wanted || count_of(kept) < wanted)
        return live & volume->roster.online ? live & ~volume->roster.online : 0;
    while (count_of(kept) > wanted)
        kept &= kept - 1;
    return live & ~kept;
}

static unsigned lacking(struct volume *volume)
{
    uint64_t good = volume->mirrors.live & hosts(volume);
    return (unsigned)least(less(mirrors_wanted(volume), count_of(good)),
                           count_of(candidates(volume)));
}

bool mirrors_need_tending(struct volume *volume)
{
    return volume->mirrors.unverified || lacking(volume) || superfluous(volume);
}

/*
 * Of those with room, best a device that has no mirror yet, then a fast member, then one that is
 * not being filled, so that the old disks alone stay a whole volume, and then the one with most
 * room.
 */
static unsigned choose_host(struct volume *volume, uint64_t choice, uint64_t taken)
{
    struct rooms rooms;
    uint64_t usual, slow = roster_slow(volume, &usual), best_score = 0;
    unsigned best = next_in(choice, 0);
    volume_lock(volume);
    space_rooms(volume, ROOM_REPAIR, &rooms);
    volume_unlock(volume);
    FOR_EACH (seat, choice) {
        uint64_t score = least(rooms.of[seat] / MIB, bit(59)) + 1;
        score |= has(volume->roster.behind | volume->ledger.unfilled_seats, seat) ? 0 : bit(60);
        score |= has(slow, seat) ? 0 : bit(61);
        score |= rooms.same_device[seat] & taken ? 0 : bit(62);
        score |= rooms.of[seat] ? bit(63) : 0;
        if (score > best_score)
            best = seat, best_score = score;
    }
    return best;
}

static int run_on(struct volume *volume, uint64_t seats,
                  struct job *(*add)(struct batch *, struct disk *))
{
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_write(volume, seats, &disks);
    FOR_EACH (seat, seats)
        job_for_seat(add(batch, disks.of[seat]), seat);
    disks_release(&disks);
    int error = mirrors_write(volume, batch);
    batch_release(batch);
    return error;
}

struct chunk {
    uint32_t first, count;
    uint64_t seats;        /* whose copies were read */
    struct buffer *copies; /* the best pages, then those of each mirror in the order of seats */
};

static uint8_t *copy_of(const struct chunk *chunk, unsigned slot, uint32_t index)
{
    return chunk->copies->bytes + ((size_t)slot * chunk->count + index) * PAGE_BYTES;
}

static unsigned slot_of(const struct chunk *chunk, unsigned seat)
{
    return 1 + count_of(chunk->seats & (bit(seat) - 1));
}

/* A copy that cannot be read stays zero, and so counts as damaged. */
static int read_chunk(struct volume *volume, struct chunk *chunk)
{
    size_t size = (size_t)(count_of(chunk->seats) + 1) * chunk->count * PAGE_BYTES;
    chunk->copies = buffer_new(size);
    if (!chunk->copies)
        return -ENOMEM;
    memset(chunk->copies->bytes, 0, size);
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, chunk->copies);
    roster_disks_to_read(volume, chunk->seats, &disks);
    FOR_EACH (seat, chunk->seats)
        job_for_seat(mirror_read_add(batch, disks.of[seat], chunk->first, chunk->count,
                                     copy_of(chunk, slot_of(chunk, seat), 0)),
                     seat);
    disks_release(&disks);
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); job && error != -ENOMEM; job = job->next) {
        int result = job_result(job) == -ESTALE ? 0 : roster_judge_read(volume, job);
        if (result && result != -EIO)
            error = -EAGAIN;
    }
    batch_release(batch);
    return error;
}

/* Of the good copies the latest wins, since a disk may have dropped a write. */
static bool choose_page(struct volume *volume, const struct chunk *chunk, uint32_t index)
{
    const uint8_t *best = NULL;
    FOR_EACH (seat, chunk->seats) {
        const uint8_t *page = copy_of(chunk, slot_of(chunk, seat), index);
        if ((!best || page_sequence(page) > page_sequence(best)) &&
            page_check(volume->key, chunk->first + index, page))
            best = page;
    }
    if (best)
        memcpy(copy_of(chunk, 0, index), best, PAGE_BYTES);
    return best;
}

static int compare_chunk(struct volume *volume, struct chunk *chunk, bool mend, uint64_t *faulty,
                         uint64_t *lost_pages)
{
    bool good[MIRROR_MAX_PATCH], wrong[MIRROR_MAX_PATCH] = {0};
    bool logged[MIRROR_MAX_PATCH];
    volume_lock(volume);
    for (uint32_t i = 0; i < chunk->count; i++)
        logged[i] = pages_is_logged(volume->pages, chunk->first + i);
    volume_unlock(volume);
    /* The next checkpoint overwrites a logged page, which the last one may have left torn. */
    for (uint32_t i = 0; i < chunk->count; i++) {
        good[i] = !logged[i] && choose_page(volume, chunk, i);
        *lost_pages += !logged[i] && !good[i];
    }
    struct batch *batch = batch_new();
    struct disks disks;
    batch_keep(batch, chunk->copies);
    roster_disks_to_write(volume, chunk->seats | volume->mirrors.joining, &disks);
    FOR_EACH (seat, disks.seats) {
        bool joining = !has(chunk->seats, seat), any = false;
        for (uint32_t i = 0; i < chunk->count; i++) {
            wrong[i] = good[i] && (joining || memcmp(copy_of(chunk, slot_of(chunk, seat), i),
                                                     copy_of(chunk, 0, i), PAGE_BYTES) != 0);
            any |= wrong[i];
        }
        *faulty |= any && !joining ? bit(seat) : 0;
        struct mirror_patch *patch =
            any && mend
                ? mirror_patch_add(batch, disks.of[seat], chunk->first, chunk->copies->bytes)
                : NULL;
        job_for_seat(patch, seat);
        if (patch)
            memcpy(patch->marked, wrong, sizeof wrong);
    }
    disks_release(&disks);
    int error = mirrors_write(volume, batch);
    batch_release(batch);
    return error;
}

/*
 * Between chunks, commits and checkpoints go on. A joining mirror gets every checkpoint, so it is
 * whole once each chunk has been copied and one more checkpoint is done.
 */
int mirrors_compare(struct volume *volume, bool mend, uint64_t *faulty, uint64_t *lost_pages)
{
    int error = 0;
    *faulty = *lost_pages = 0;
    for (struct chunk chunk = {.first = 1, .count = 1}; !error && chunk.count;
         chunk.first += chunk.count) {
        uint64_t start = clock_now();
        pthread_mutex_lock(&volume->commit_lock);
        volume_lock(volume);
        uint64_t end = least(pages_stored_count(volume->pages), pages_logged_count(volume->pages));
        volume_unlock(volume);
        chunk.count = (uint32_t)least(less(end + 1, chunk.first), MIRROR_MAX_PATCH);
        chunk.seats = volume->mirrors.live & volume->roster.readable;
        chunk.copies = NULL;
        if (!chunk.seats || (mend && !volume_writable(volume)) ||
            worker_stopping(&volume->healer.worker))
            error = -EAGAIN;
        else if (chunk.count && !(error = read_chunk(volume, &chunk)))
            error = compare_chunk(volume, &chunk, mend, faulty, lost_pages);
        bool joining = volume->mirrors.joining;
        pthread_mutex_unlock(&volume->commit_lock);
        buffer_release(chunk.copies);
        if (!joining)
            task_yield(volume, &volume->healer.worker, start);
    }
    return error;
}

/* With the commit lock. A former mirror's files may go once no label of today lists it. */
static void clear(struct volume *volume, uint64_t seats)
{
    seats &= volume->roster.online & ~volume->mirrors.live & ~volume->mirrors.joining;
    if (seats && volume_writable(volume) && !volume->roster.unpublished)
        run_on(volume, seats, mirror_remove_add);
}

void mirrors_clear(struct volume *volume, uint64_t seats)
{
    pthread_mutex_lock(&volume->commit_lock);
    if (count_of(volume->mirrors.live & volume->roster.online) >= mirrors_wanted(volume))
        clear(volume, seats);
    pthread_mutex_unlock(&volume->commit_lock);
}

/* With the commit lock. */
static int retire(struct volume *volume, uint64_t seats)
{
    uint64_t retired = superfluous(volume) & seats;
    if (retired) {
        roster_edit(volume);
        volume->mirrors.live &= ~retired;
        roster_edited(volume, true);
    }
    int error = volume->active && volume->roster.unpublished ? roster_publish(volume) : 0;
    clear(volume, retired);
    return error;
}

/* With the commit lock. */
static int invite(struct volume *volume, uint64_t *invited)
{
    for (unsigned count = lacking(volume); count && candidates(volume) & ~*invited; count--)
        *invited |= bit(
            choose_host(volume, candidates(volume) & ~*invited, volume->mirrors.live | *invited));
    volume->mirrors.joining = *invited;
    return run_on(volume, *invited, mirror_create_add);
}

int mirrors_found(struct volume *volume)
{
    uint64_t invited = 0;
    int error = invite(volume, &invited);
    volume->mirrors.live = volume->mirrors.joining;
    volume->mirrors.joining = 0;
    return error || volume->mirrors.live == invited ? error : -EIO;
}

/* With the commit lock. The checkpoint leaves nothing that depends on a log, which may be bad. */
static int begin_tending(struct volume *volume, uint64_t *invited)
{
    int error = volume_writable(volume) ? mirrors_checkpoint(volume) : -EAGAIN;
    if (!error)
        error = mirrors_sync(volume, NULL);
    if (!error)
        error = retire(volume, ~volume->roster.online);
    return error ? error : invite(volume, invited);
}

/* With the commit lock. */
static int finish_joining(struct volume *volume)
{
    struct mirrors *mirrors = &volume->mirrors;
    int error = volume_writable(volume) ? mirrors_checkpoint(volume) : -EAGAIN;
    if (error || !mirrors->joining)
        return error;
    FOR_EACH (seat, mirrors->joining) {
        struct mirror *mirror = &mirrors->of[seat];
        mirror->base = mirror->sequence = mirrors->stored_sequence;
        mirror->tail = 0;
        mirror->log_size = MIRROR_LOG_BALLAST;
    }
    roster_edit(volume);
    mirrors->live |= mirrors->joining;
    roster_edited(volume, true);
    return 0;
}

int mirrors_tend(struct volume *volume)
{
    struct mirrors *mirrors = &volume->mirrors;
    uint64_t invited = 0, faulty = 0, lost_pages = 0;
    bool verify = atomic_exchange(&mirrors->unverified, false);
    pthread_mutex_lock(&volume->commit_lock);
    int error = begin_tending(volume, &invited);
    pthread_mutex_unlock(&volume->commit_lock);
    /* One that is to go may have the only good copy of a page. */
    bool compared = !error && (verify || invited || superfluous(volume));
    if (compared)
        error = mirrors_compare(volume, true, &faulty, &lost_pages);

    pthread_mutex_lock(&volume->commit_lock);
    if (!error && invited)
        error = finish_joining(volume);
    mirrors->joining = 0;
    if (!error)
        error = retire(volume, compared ? UINT64_MAX : 0);
    if (invited & ~mirrors->live) {
        mirrors->refused |= invited & ~mirrors->live;
        mirrors->refused_at = clock_now();
        clear(volume, invited);
    }
    pthread_mutex_unlock(&volume->commit_lock);

    FOR_EACH (seat, faulty)
        roster_count_checksum_error(volume, seat, "its mirror of the metadata");
    if (lost_pages && !atomic_exchange(&mirrors->lost_pages, true))
        volume_event(volume, EVENT_DATA_LOST, NULL,
                     "pages of the metadata are bad on every mirror");
    if (error && verify)
        mirrors->unverified = true;
    return error;
}
