/* Four simulated disks, and the floors that a test stands on. No volume is made. */
#ifndef TESTS_FLOORS_GROUND_H
#define TESTS_FLOORS_GROUND_H

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/members/members.h"
#include "tests/support/sim.h"
#include "tests/support/testing.h"

#define DISKS 4
#define ALL_SEATS 0xf

static const struct clrgc_layout ground_layout = {CLRGC_MSR, DISKS, 2, 3};
static struct sim *sim;
static struct problem why;

static inline int ground_start(void **state UNUSED)
{
    sim = sim_new(DISKS, 16 * MIB);
    return 0;
}

static inline int ground_end(void **state UNUSED)
{
    return sim_free(sim) != 0;
}

#define GROUND_TEST(test) cmocka_unit_test_setup_teardown(test, ground_start, ground_end)

static inline struct members *ground_members(void)
{
    struct members *members = members_new(&(struct members_config){.io = sim_io(sim),
                                                                   .auto_replace = true,
                                                                   .hang_time = 60 * SECOND,
                                                                   .tick = SECOND,
                                                                   .stride = 4096});
    assert_non_null(members);
    return members;
}

static inline struct members *ground_found(void)
{
    struct members *members = ground_members();
    uint64_t used;
    assert_ok(members_found(members, (struct path_list){sim_paths(), DISKS}, 0, &ground_layout, "",
                            false, &used, &why));
    return members;
}

static inline struct members *ground_assemble(void)
{
    struct members *members = ground_members();
    assert_ok(members_assemble(members, (struct path_list){sim_paths(), DISKS},
                               (struct path_list){0}, &why));
    return members;
}

/* Goes on with what a power cut leaves of the disks. Take it first, then free the floors. */
static inline void ground_continue_on(struct sim *cut)
{
    assert_int_equal(sim_free(sim), 0);
    sim = cut;
}

#endif
