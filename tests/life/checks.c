/* Judges after each step that status is true, that deleting works and that commits are bounded. */
#include "tests/life/steps.h"

#include <inttypes.h>

#include "meta/record.h"

/* The disks lag the volume by a commit, so a status is a lie only if it is so time after time. */
#define LIES_TO_CONVICT 3

/* The limit, as much again of staged bytes, and the change that went over it. */
#define LARGEST_RECORD (2 * LIFE_LOG_LIMIT + 128 * KIB)

struct claims {
    bool healthy, settled;
    int can_lose;
};

static struct claims claims_of(const struct status *status)
{
    return (struct claims){status->state == STATUS_HEALTHY, status->settled, status->can_lose};
}

/* Changes written from now on may lack the shards of so many members. */
static void count_members_out(struct life *life)
{
    model_excuse_changes(&life->model, life->out + atomic_exchange(&life->losses, 0));
    const struct status *status = life_status(life);
    life->out = 0;
    for (size_t i = 0; i < status->member_count; i++) {
        const struct status_member *member = &status->members[i];
        int disk = survey_disk_of(&life->survey, strtoull(member->id, NULL, 16));
        if (!member->metadata)
            life->out += member->state == STATUS_MISSING || member->state == STATUS_FAULTED ||
                         (disk >= 0 && has(life->squeezed | ~life->scene.plugged, (unsigned)disk));
    }
}

static const char *lie_about_stripe(const struct life *life, const struct found_stripe *stripe,
                                    struct claims claims, bool repair_finished)
{
    int margin = (int)count_of(stripe->reachable) - (int)stripe->k;
    if (claims.healthy && count_of(stripe->reachable) < stripe->n)
        return "healthy while shards are lacking";
    if (claims.settled && claims.can_lose >= 0 && claims.can_lose > margin)
        return "it can lose more members than a stripe can";
    if (claims.settled && repair_finished && stripe->serial <= life->last_serial &&
        (stripe->housed & ~stripe->reachable))
        return "a repair has finished, while members that are there lack shards";
    return NULL;
}

static const char *lie_in(const struct life *life, struct claims claims, bool repair_finished)
{
    const struct survey *survey = &life->survey;
    if (claims.healthy && (survey->dead || (survey->voters & ~life->scene.plugged)))
        return "healthy while members are out";
    if (claims.settled && claims.can_lose >= (int)count_of(survey->mirrors & life->scene.plugged))
        return "it can lose more members than the mirrors can";
    const char *lie = NULL;
    for (size_t i = 0; !lie && i < survey->stripe_count; i++)
        if (survey->stripes[i].serial)
            lie = lie_about_stripe(life, &survey->stripes[i], claims, repair_finished);
    return lie;
}

/* Judges what was claimed both before and after a snapshot, with no event in between. */
static const char *find_lie(struct life *life, bool waited)
{
    volume_probe(life->volume);
    unsigned changes = life->changes;
    struct claims before = claims_of(life_status(life));
    life_survey(life);
    struct claims after = claims_of(life_status(life));
    bool repair_finished = waited && life->repair_finished;
    if (changes != life->changes || before.can_lose != after.can_lose)
        return NULL;
    after.healthy &= before.healthy;
    after.settled &= before.settled;
    return lie_in(life, after, repair_finished);
}

void check_status(struct life *life, bool waited)
{
    const char *lie;
    for (unsigned lies = 1; (lie = find_lie(life, waited)); lies++) {
        if (lies == LIES_TO_CONVICT)
            life_fail(life, "status is untrue: it says %s", lie);
        work_commit(life);
    }
    count_members_out(life);
    for (size_t i = 0; i < life->survey.stripe_count; i++)
        life->last_serial = most(life->last_serial, life->survey.stripes[i].serial);
    life->repair_finished = false;
}

static int delete_token(struct life *life, bool *unlinked)
{
    char name[16];
    snprintf(name, sizeof name, "%u", life->next_token);
    int error = *unlinked ? 0 : files_unlink(volume_files(life->volume), life->tokens, name);
    if (!work_went_well(life, error, "unlink"))
        return error;
    life->next_token += !*unlinked;
    *unlinked = true;
    return work_commit(life);
}

static bool refusal_is_explained(struct life *life)
{
    life_survey(life);
    return !disks_suffice(life) || life->mirrors_were_gone || life->choked;
}

void check_deleting(struct life *life)
{
    bool unlinked = false;
    unsigned lies = 0;
    for (uint64_t deadline = life_deadline();;) {
        unsigned changes = life->changes;
        int error = delete_token(life, &unlinked);
        if (!error)
            break;
        if (error == -ENOSPC && snapshots_exist(life) && life_pause(deadline)) {
            snapshots_delete_all(life);
            if (!snapshots_exist(life))
                continue;
        }
        bool healthy = life_status(life)->state == STATUS_HEALTHY && changes == life->changes;
        lies = healthy ? lies + 1 : 0;
        if (lies == LIES_TO_CONVICT)
            life_fail(life, "status is untrue: it says healthy while deleting fails: %s",
                      strerror(-error));
        if (!healthy && refusal_is_explained(life))
            return;
        if (!life_pause(deadline))
            life_fail(life, "deleting does not work: %s", strerror(-error));
        recovery_pardon(life);
    }
    work_settle_files(life);
}

void check_records(struct life *life)
{
    uint64_t bytes = (uint64_t)life->largest_record * PAGE_BYTES;
    if (bytes > LARGEST_RECORD)
        life_fail(life, "a commit is too large: %" PRIu64 " KiB, with a limit of %" PRIu64 " KiB",
                  bytes / KIB, LIFE_LOG_LIMIT / KIB);
}
