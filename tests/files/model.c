/*
 * model PLAIN MOUNTED SEED STEPS [VOLUME]
 *
 * Makes the same random calls in both directories, as root and as other users, and compares
 * results, errnos and all that the calls saw. Compares the whole trees before and after. Given the
 * volume that has MOUNTED as `top`, it also takes, compares, deletes and rolls back snapshots.
 */
#include "tests/files/model.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <grp.h>
#include <inttypes.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/seed.h"

#define STEPS_PER_SNAPSHOT 40
#define DEPTH_MAX 4
#define FILE_SPAN (4 << 20)

static struct side plain, mounted;
static uint64_t first_seed, seed;
static unsigned long step_number;

__attribute__((format(printf, 1, 2), noreturn)) static void give_up(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "seed %" PRIu64 ", step %lu: ", first_seed, step_number);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}

struct outcome {
    long result; /* or a negative errno */
    char *seen;
    size_t size;
};

static struct outcome run_on(struct side *side, call_fn *run, const struct step *step)
{
    struct outcome outcome;
    side->seen = must_have(open_memstream(&outcome.seen, &outcome.size));
    if (fchdir(side->root) || setegid(step->user) || seteuid(step->user))
        give_up("cannot become user %u: %m", step->user);
    outcome.result = run(side, step);
    if (outcome.result < 0)
        outcome.result = -errno;
    if (seteuid(0) || setegid(0) || fclose(side->seen))
        give_up("cannot finish a call: %m");
    return outcome;
}

static void show(const char *side, const struct outcome *outcome, size_t from)
{
    fprintf(stderr, "%s: %ld (%s), saw %zu bytes; from byte %zu: ", side, outcome->result,
            strerror(outcome->result < 0 ? (int)-outcome->result : 0), outcome->size, from);
    for (size_t at = from; at < outcome->size && at < from + 120; at++) {
        unsigned char byte = (unsigned char)outcome->seen[at];
        fprintf(stderr, byte >= ' ' && byte <= '~' ? "%c" : "\\%03o", byte);
    }
    fputc('\n', stderr);
}

/* Returns whether the call succeeded. */
static bool run_on_both(const char *name, call_fn *run, const struct step *step)
{
    struct outcome wanted = run_on(&plain, run, step);
    struct outcome got = run_on(&mounted, run, step);
    if (wanted.result != got.result || wanted.size != got.size ||
        memcmp(wanted.seen, got.seen, got.size) != 0) {
        size_t at = 0;
        while (at < wanted.size && at < got.size && wanted.seen[at] == got.seen[at])
            at++;
        show("plain  ", &wanted, at < 60 ? 0 : at - 60);
        show("mounted", &got, at < 60 ? 0 : at - 60);
        give_up("%s differs: user %u, paths '%s' '%s', handles %u %u, offsets %jd %jd, length %zu, "
                "dice %" PRIu64,
                name, step->user, step->path, step->other_path, step->handle, step->other_handle,
                (intmax_t)step->offset, (intmax_t)step->other_offset, step->length, step->dice);
    }
    free(wanted.seen);
    free(got.seen);
    return got.result >= 0;
}

/* A directory's inspection has its names, so a walk of one side finds extra files in the other. */
static void compare_trees(char *plain_path)
{
    static struct step step;
    FTS *walk = must_have(fts_open((char *[]){plain_path, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL));
    for (FTSENT *file; (file = fts_read(walk));) {
        snprintf(step.path, sizeof step.path, ".%s", file->fts_path + strlen(plain_path));
        if (file->fts_info != FTS_DP && !run_on_both("the tree", model_inspect, &step))
            give_up("cannot inspect '%s'", step.path);
    }
    fts_close(walk);
}

/* Few names, so that calls meet each other's files. */
static void append_name(char *path)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "\xff\n\xc3"};
    char *end = path + strlen(path);
    size_t pick = seed_below(&seed, 100);
    if (pick < 4) {
        size_t length = pick == 0 ? 256 : 255;
        memset(end, 'n', length);
        end[length] = 0;
    } else {
        const char *name = names[pick % (sizeof names / sizeof *names)];
        memcpy(end, name, strlen(name) + 1);
    }
}

/* Mostly goes down through directories that exist, and now and then through anything. */
static void draw_path(char *path)
{
    path[0] = 0;
    for (int depth = 1;; depth++) {
        append_name(path);
        struct stat status;
        bool is_directory = !fstatat(plain.root, path, &status, 0) && S_ISDIR(status.st_mode);
        if (depth == DEPTH_MAX || seed_below(&seed, 100) >= (is_directory ? 70U : 3U))
            return;
        memcpy(path + strlen(path), "/", 2);
    }
}

/* Small values are as likely as large ones, and some sit on a page's edge. */
static size_t draw_size(size_t limit)
{
    size_t size = seed_below(&seed, limit >> seed_below(&seed, 14));
    return seed_below(&seed, 4) ? size : size & ~(size_t)4095;
}

static bool names_a(const char *path, mode_t type)
{
    struct stat status;
    return !fstatat(plain.root, path, &status, AT_SYMLINK_NOFOLLOW) &&
           (type == S_IFMT || type == (status.st_mode & S_IFMT));
}

static void draw_step(struct step *step, const struct call *call, const uint8_t *noise)
{
    do
        draw_path(step->path);
    while (call->needs && !names_a(step->path, call->needs) && seed_below(&seed, 12));
    draw_path(step->other_path);
    step->handle = (unsigned)seed_below(&seed, MODEL_HANDLES);
    step->other_handle = (unsigned)seed_below(&seed, MODEL_HANDLES);
    step->offset = (off_t)draw_size(FILE_SPAN);
    step->other_offset = (off_t)draw_size(FILE_SPAN);
    step->length = draw_size(MODEL_WRITE_MAX);
    step->bytes = noise + seed_below(&seed, MODEL_WRITE_MAX);
    step->user = seed_below(&seed, 4) ? 0 : 1001 + (uid_t)seed_below(&seed, 2);
    step->dice = seed_next(&seed);
}

static size_t draw_call(void)
{
    size_t total = 0, index = 0;
    for (size_t i = 0; i < model_call_count; i++)
        total += model_calls[i].weight;
    for (size_t pick = seed_below(&seed, total); pick >= model_calls[index].weight; index++)
        pick -= model_calls[index].weight;
    return index;
}

static void open_side(struct side *side, const char *path)
{
    side->root = open(path, O_RDONLY | O_DIRECTORY);
    if (side->root < 0)
        give_up("cannot open %s: %m", path);
    for (size_t i = 0; i < MODEL_HANDLES; i++)
        side->handles[i] = -1;
}

static void close_side(struct side *side)
{
    close(side->root);
    for (size_t i = 0; i < MODEL_HANDLES; i++)
        if (side->handles[i] >= 0)
            close(side->handles[i]);
}

static const char *compare_snapshot(const struct snapshots *snapshots, size_t index)
{
    struct side live[] = {plain, mounted};
    char copy[MODEL_PATH_MAX], snapshot[MODEL_PATH_MAX];
    snprintf(copy, sizeof copy, "%s-%s", snapshots->plain, snapshots->names[index]);
    snprintf(snapshot, sizeof snapshot, "%s/.clrgc-snapshots/%s/top", snapshots->volume,
             snapshots->names[index]);
    open_side(&plain, copy);
    open_side(&mounted, snapshot);
    compare_trees(copy);
    close_side(&plain);
    close_side(&mounted);
    plain = live[0];
    mounted = live[1];
    return "compare-snapshot";
}

static const char *roll_back(struct snapshots *snapshots, size_t index, char **argv)
{
    close_side(&plain);
    close_side(&mounted);
    const char *done = snapshots_roll_back(snapshots, index);
    open_side(&plain, argv[1]);
    open_side(&mounted, argv[2]);
    compare_trees(argv[1]);
    return done;
}

static void snapshot_step(struct snapshots *snapshots, bool last, char **argv)
{
    size_t index = seed_below(&seed, snapshots->count), kind = seed_below(&seed, 6);
    const char *done;
    if (last || snapshots->count == sizeof snapshots->names / sizeof *snapshots->names ||
        (snapshots->count && kind == 0)) {
        printf("%s ok\n", compare_snapshot(snapshots, index));
        done = snapshots_delete(snapshots, index);
    } else {
        done = !snapshots->count || kind < 4 ? snapshots_take(snapshots, seed_next(&seed))
                                             : roll_back(snapshots, index, argv);
    }
    if (!done)
        give_up("a command on snapshots has failed");
    printf("%s ok\n", done);
}

int main(int argc, char **argv)
{
    if (argc < 5 || argc > 6 || argv[1][0] != '/') {
        fputs("usage: model /PLAIN MOUNTED SEED STEPS [VOLUME]\n", stderr);
        return 2;
    }
    seed = first_seed = strtoull(argv[3], NULL, 10);
    unsigned long steps = strtoul(argv[4], NULL, 10);
    if (setgroups(0, NULL))
        give_up("needs root: %m");
    open_side(&plain, argv[1]);
    open_side(&mounted, argv[2]);
    static uint8_t noise[2 * MODEL_WRITE_MAX];
    struct snapshots snapshots = {argv[1], argv[5]};
    (snapshots.volume ? seed_fill_mixed : seed_fill)(&seed, noise, sizeof noise);

    compare_trees(argv[1]);
    for (step_number = 1; step_number <= steps; step_number++) {
        static struct step step;
        const struct call *call = &model_calls[draw_call()];
        draw_step(&step, call, noise);
        /* One line a call, so that the test can tell that each kind both worked and failed. */
        printf("%s %s\n", call->name, run_on_both(call->name, call->run, &step) ? "ok" : "refused");
        if (snapshots.volume && seed_below(&seed, STEPS_PER_SNAPSHOT) == 0)
            snapshot_step(&snapshots, false, argv);
    }
    while (snapshots.count)
        snapshot_step(&snapshots, true, argv);
    compare_trees(argv[1]);
    return 0;
}
