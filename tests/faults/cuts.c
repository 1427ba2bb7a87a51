#include "tests/faults/cuts.h"

#include <pthread.h>

#include "fs/volume/check.h"
#include "tests/support/seed.h"

struct image {
    struct sim *sim;
    struct span span;
    unsigned members, out;
    size_t call;
    uint64_t seed;
};

struct cuts {
    struct rig *rig;
    struct cuts_plan plan;
    pthread_mutex_t lock; /* guards the rest */
    uint64_t seed;
    size_t calls, count;
    struct image *images;
};

/* The workload runs on meanwhile, so what it promises is read before the cut and its doubts after.
 */
static struct image take_image(struct cuts *cuts)
{
    struct rig *rig = cuts->rig;
    struct image image = {.span = history_span(rig->history),
                          .out = rig->out,
                          .call = cuts->calls,
                          .seed = seed_next(&cuts->seed)};
    image.sim = cuts->plan.kill ? sim_kill(rig->sim) : sim_cut_power(rig->sim, image.seed);
    image.span.last = history_span(rig->history).last;
    image.out |= rig->out;
    image.members = rig->members;
    return image;
}

/* Reservoir sampling, because the number of calls is not known in advance. */
static void on_call(void *context)
{
    struct cuts *cuts = context;
    pthread_mutex_lock(&cuts->lock);
    size_t place = seed_below(&cuts->seed, ++cuts->calls);
    if (cuts->count < cuts->plan.points) {
        cuts->images = must_have(reallocarray(cuts->images, cuts->count + 1, sizeof *cuts->images));
        cuts->images[cuts->count++] = take_image(cuts);
    } else if (place < cuts->count) {
        sim_free(cuts->images[place].sim);
        cuts->images[place] = take_image(cuts);
    }
    pthread_mutex_unlock(&cuts->lock);
}

struct cuts *cuts_start(struct rig *rig, struct cuts_plan plan)
{
    struct cuts *cuts = must_have(malloc(sizeof *cuts));
    *cuts = (struct cuts){.rig = rig, .plan = plan, .seed = seed_next(&rig->seed)};
    pthread_mutex_init(&cuts->lock, NULL);
    sim_watch(rig->sim, on_call, cuts);
    return cuts;
}

void cuts_add(struct cuts *cuts)
{
    sim_watch(cuts->rig->sim, NULL, NULL);
    on_call(cuts);
}

void cuts_discard(struct cuts *cuts)
{
    sim_watch(cuts->rig->sim, NULL, NULL);
    for (size_t i = 0; i < cuts->count; i++)
        sim_free(cuts->images[i].sim);
    pthread_mutex_destroy(&cuts->lock);
    free(cuts->images);
    free(cuts);
}

static unsigned losses_allowed(const struct rig *rig)
{
    return rig->setup.layout.n - rig->setup.layout.k;
}

static bool explained(struct rig *rig, const char *stage, unsigned lost)
{
    return rig_fail(rig, "%s (disks 0x%x): %s", stage, lost, rig->why.text);
}

static bool survives(struct rig *rig, unsigned lost)
{
    if (!rig_open(rig))
        return false;
    if (!rig_writable(rig)) {
        if (2 * (unsigned)__builtin_popcount(lost) < rig->setup.layout.n)
            return rig_fail(rig, "it has a majority, but is read-only");
        return rig_close(rig);
    }
    return rig_step(rig, STEP_WRITE_LITTLE) && rig_step(rig, STEP_COMMIT) && rig_settle(rig) &&
           rig_close(rig) && rig_check(rig);
}

static bool recovers(struct rig *rig, unsigned lost)
{
    if (!survives(rig, lost))
        return explained(rig, "after the loss", lost);
    rig_return(rig, lost);
    if (!(rig_open(rig) && (!rig->after_crash || rig->after_crash(rig)) && rig_heal(rig) &&
          rig_close(rig) && rig_check(rig)))
        return explained(rig, "after the return", lost);
    return true;
}

static bool is_redundant(struct rig *rig)
{
    unsigned lost = rig_choose(rig, 0, losses_allowed(rig));
    rig_lose(rig, lost);
    rig->options.read_only = true;
    return (rig_open(rig) && rig_close(rig)) || explained(rig, "after healing and a loss", lost);
}

/* Those that were out stay away or come back stale. Nested cuts need losses to be left for them. */
static unsigned choose_losses(struct rig *rig, bool nested)
{
    unsigned out = (unsigned)__builtin_popcount(rig->out);
    unsigned more = out < losses_allowed(rig) ? losses_allowed(rig) - out : 0;
    if (nested)
        more = (unsigned)seed_below(&rig->seed, more + 1);
    unsigned lost = rig_choose(rig, rig->out, more);
    rig_return(rig, rig->out);
    return seed_below(&rig->seed, 2) ? lost | rig->out : lost;
}

static bool adopts(struct rig *rig, unsigned lost)
{
    struct volume_options options = rig->options;
    struct check_report report;
    options.adopt = true;
    if (check_volume(&options, NULL, NULL, &report, &rig->why) || report.left)
        return explained(rig, "fsck -y", lost);
    rig->members &= ~lost;
    return (rig_open(rig) && rig_work(rig, 4) && rig_heal(rig) && rig_close(rig) &&
            rig_check(rig)) ||
           explained(rig, "after adopting", lost);
}

static bool examine(struct cuts *cuts, const struct image *image, struct cuts_tally *tally)
{
    struct rig *parent = cuts->rig, rig;
    struct cuts_plan plan = {.points = cuts->plan.nested, .quiet = cuts->plan.quiet};
    rig_adopt(
        &rig, &parent->setup, sim_kill(image->sim),
        history_branch(parent->history,
                       (struct span){cuts->plan.adopt ? 0 : image->span.first, image->span.last,
                                     cuts->plan.adopt ? 0 : image->span.promised},
                       image->seed),
        image->seed);
    rig.after_crash = parent->after_crash;
    rig.members = image->members;
    rig.out = image->out & image->members;
    unsigned metadata = rig.members & ~0U << (rig.setup.members - rig.setup.metadata);
    unsigned lost = cuts->plan.adopt ? metadata : choose_losses(&rig, plan.points);
    rig_lose(&rig, lost);

    struct cuts *nested = cuts_start(&rig, plan);
    bool passed = (cuts->plan.adopt ? adopts : recovers)(&rig, lost) && is_redundant(&rig);
    if (rig.volume)
        volume_close(rig.volume);
    rig.volume = NULL;
    if (passed) {
        struct cuts_tally inner = {0};
        passed = cuts_examine(nested, &inner);
        tally->examined += 1 + inner.examined;
    } else {
        cuts_discard(nested);
        if (!plan.quiet)
            rig_report(&rig, image->sim);
    }
    passed = rig_destroy(&rig) && passed;
    return passed ||
           rig_fail(parent, "crash at call %zu of %zu, %s", image->call, cuts->calls, rig.why.text);
}

bool cuts_examine(struct cuts *cuts, struct cuts_tally *tally)
{
    bool passed = true;
    sim_watch(cuts->rig->sim, NULL, NULL); /* a call that hung may still return */
    tally->calls += cuts->calls;
    for (size_t i = 0; passed && i < cuts->count; i++)
        passed = examine(cuts, &cuts->images[i], tally);
    cuts_discard(cuts);
    return passed;
}
