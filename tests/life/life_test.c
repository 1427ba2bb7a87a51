/*
 * Runs seeded lives, several at a time, and prints the story of each that fails.
 *
 *   CLRGC_SEED, CLRGC_LIVES  the first seed, and how many
 *   CLRGC_AT_ONCE            lives at a time
 *   CLRGC_WITHOUT            steps to leave out, such as crash,stall
 *   CLRGC_PATIENCE           seconds until what should work is given up on
 *   CLRGC_VERBOSE=1          prints the stories of the others too
 *   CLRGC_KEEP               a folder for the disks and the calls of a failure
 */
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/life/life.h"
#include "tests/support/testing.h"

#define MAX_AT_ONCE 64
#define SOAK_LIVES 2000
#define SAMPLE_LIVES 24

struct child {
    pid_t pid; /* 0 if there is none */
    uint64_t seed;
    FILE *story;
};

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 0) : otherwise;
}

static void live(const struct child *child)
{
    static const int caught_by_cmocka[] = {SIGFPE, SIGILL, SIGSEGV, SIGBUS, SIGSYS};
    for (size_t i = 0; i < COUNT(caught_by_cmocka); i++)
        signal(caught_by_cmocka[i], SIG_DFL);
    dup2(fileno(child->story), STDOUT_FILENO);
    dup2(fileno(child->story), STDERR_FILENO);
    /* Page faults would take more time than the volume does. */
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
    mallopt(M_ARENA_MAX, 1);
    life_live(child->seed);
    exit(0);
}

static void start(struct child *child, uint64_t seed)
{
    *child = (struct child){.seed = seed, .story = must_have(tmpfile())};
    fflush(NULL);
    child->pid = fork();
    assert_true(child->pid >= 0);
    if (!child->pid)
        live(child);
}

static void tell(const struct child *child, int status)
{
    printf("==== CLRGC_SEED=%" PRIu64 " CLRGC_LIVES=1\n", child->seed);
    rewind(child->story);
    for (int c; (c = getc(child->story)) != EOF;)
        putchar(c);
    if (WIFSIGNALED(status))
        printf("FAILED: %s\n",
               WTERMSIG(status) == SIGALRM ? "a call hangs" : strsignal(WTERMSIG(status)));
}

/* Waits for any of them. Returns whether it failed. */
static bool reap(struct child *children)
{
    int status;
    pid_t pid = wait(&status);
    assert_true(pid > 0);
    while (children->pid != pid)
        children++;
    if (status || setting("CLRGC_VERBOSE", 0))
        tell(children, status);
    fclose(children->story);
    children->pid = 0;
    return status;
}

static void live_all(uint64_t seed, uint64_t lives)
{
    uint64_t failed = 0;
    uint64_t at_once = clamp(setting("CLRGC_AT_ONCE", 4), 1, MAX_AT_ONCE);
    struct child children[MAX_AT_ONCE] = {0};
    for (uint64_t started = 0, running = 0; started < lives || running;) {
        if (started == lives || running == at_once) {
            failed += reap(children);
            running--;
            continue;
        }
        struct child *child = children;
        while (child->pid)
            child++;
        start(child, seed + started++);
        running++;
    }
    printf("# %" PRIu64 " lives from seed %" PRIu64 ", %" PRIu64 " failed\n", lives, seed, failed);
    assert_int_equal(failed, 0);
}

static void a_volume_loses_nothing_and_tells_the_truth_all_its_life(UNUSED void **state)
{
    live_all(setting("CLRGC_SEED", 1),
             setting("CLRGC_LIVES", soaking() ? SOAK_LIVES : SAMPLE_LIVES / life_pace()));
}

/* These seeds draw just that, in most runs. */
static void a_full_volume_commits_after_a_cut_and_ends_its_rebalancing(UNUSED void **state)
{
    live_all(627, 1);
    live_all(1699, 1);
}

static void a_write_ends_when_nearly_all_that_is_left_is_set_aside(UNUSED void **state)
{
    live_all(256, 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_volume_loses_nothing_and_tells_the_truth_all_its_life),
        cmocka_unit_test(a_full_volume_commits_after_a_cut_and_ends_its_rebalancing),
        cmocka_unit_test(a_write_ends_when_nearly_all_that_is_left_is_set_aside),
    };
    setvbuf(stdout, NULL, _IOLBF, 0);
    return RUN_TESTS(tests, argc, argv);
}
