/* The command that changes the layout. The compactor rewrites the old stripes. */
#include <inttypes.h>

#include "fs/volume/change.h"
#include "fs/volume/state.h"

static int convert(struct volume *volume, const struct clrgc_layout *layout, struct problem *why)
{
    struct coder *coder;
    int error = change_prepare(volume, why);
    if (!error)
        error = volume_check_layout(layout, count_of(change_staying(volume)), why);
    if (error)
        return error;
    if (count_of(volume->roster.holding & ~volume->roster.online) > layout->n - layout->k)
        return problem_set(why, -EINVAL, "more members are out than that layout tolerates");
    volume_lock(volume);
    uint64_t needed = volume->ledger.capacity;
    uint64_t room = space_data_in(layout, change_fit_on(volume, change_staying(volume), layout->n));
    bool denser = space_data_in(layout, volume->ledger.raw / layout->n) >= needed;
    volume_unlock(volume);
    if (needed > room && !denser)
        return problem_set(why, -ENOSPC,
                           "that layout holds %" PRIu64 " MiB on these members, and %" PRIu64
                           " MiB are in use",
                           room / MIB, needed / MIB);
    error = coder_get(volume, layout, &coder);
    if (error)
        return volume_refuse(volume, error, why);

    volume_lock(volume);
    roster_edit(volume)->layout = *layout;
    roster_edited(volume, true);
    ledger_review(volume);
    space_review(volume);
    task_expect(volume, TASK_CONVERT, ledger_unconverted(volume));
    volume_unlock(volume);
    error = change_publish(volume, why);
    /* The open stripe still has the old layout. */
    if (!error && (error = commit_locked(volume, COMMIT_SEAL)))
        volume_refuse(volume, error, why);
    healer_alert(volume);
    worker_wake(&volume->compactor.worker);
    return error;
}

int volume_convert(struct volume *volume, const struct clrgc_layout *layout, struct problem *why)
{
    change_begin(volume);
    return change_end(volume, convert(volume, layout, why));
}
