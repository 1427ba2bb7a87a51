/* Formats: the released one migrates, whatever befalls it, and what is too new is left alone. */
#include <ftw.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "meta/bytes.h"
#include "meta/hash.h"
#include "meta/query.h"
#include "tests/faults/rig.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define MOST_CUTS 2048
#define MOST_NAMES 32

static struct rig rig;
static atomic_uint migrations;

static void on_event(void *context UNUSED, const struct event *event)
{
    migrations += event->kind == EVENT_FORMAT_MIGRATED;
}

static void adopt(const struct setup *setup, struct sim *sim, uint64_t seed)
{
    rig_adopt(&rig, setup, sim, history_new(seed, 1), seed);
    rig.options.atime = FILES_NOATIME;
    rig.options.on_event = on_event;
}

static int open_volume(bool read_only)
{
    rig.options.read_only = read_only;
    return volume_open(&rig.options, &rig.volume, &rig.why);
}

static int attach(unsigned disk)
{
    struct io *io = sim_io(rig.sim);
    struct io_place place;
    return io->attach(io, sim_paths()[disk], &place);
}

static void put_file(unsigned disk, const char *name, const uint8_t *bytes, size_t length)
{
    struct io *io = sim_io(rig.sim);
    int root = attach(disk), file = io->open(io, root, name, IO_CREATE);
    assert_ok(io_write_all(io, file, bytes, length, 0) || io->sync(io, file));
    io->close(io, file);
    io->close(io, root);
}

/* The walk is in `diskNN/...`; a folder comes up before its files, and once more after them. */
static int import(const char *path, const struct stat *status, int kind, struct FTW *where)
{
    static uint8_t bytes[4 * MIB];
    struct io *io = sim_io(rig.sim);
    if (!where->level)
        return 0;
    unsigned disk = (unsigned)strtoul(path + strlen("./disk"), NULL, 10);
    const char *name = where->level > 1 ? path + strlen("./diskNN/") : ".";
    if (kind == FTW_F) {
        FILE *file = must_have(fopen(path, "re"));
        assert_int_equal(fread(bytes, 1, sizeof bytes, file), status->st_size);
        fclose(file);
        put_file(disk, name, bytes, (size_t)status->st_size);
        return unlink(path);
    }
    int root = attach(disk);
    if (kind == FTW_DP)
        assert_ok(io->sync_folder(io, root, name) || rmdir(path));
    else if (where->level > 1)
        assert_ok(io->make_folder(io, root, name));
    io->close(io, root);
    return 0;
}

static void load_fixture(const struct setup *setup)
{
    char folder[] = "/tmp/clrgc-fixture-XXXXXX", archive[IO_PATH_MAX];
    pid_t tar;
    int status;
    adopt(setup, sim_new(setup->disks, setup->capacity), rig_seed());
    snprintf(archive, sizeof archive, FIXTURES "/format-1/%s.tar.xz",
             clrgc_family_name(setup->layout.family));
    assert_ok(chdir(must_have(mkdtemp(folder))));
    assert_ok(
        posix_spawnp(&tar, "tar", NULL, NULL, (char *[]){"tar", "-xf", archive, NULL}, environ));
    assert_true(waitpid(tar, &status, 0) == tar && !status);
    assert_ok(nftw(".", import, 8, FTW_PHYS) || nftw(".", import, 8, FTW_PHYS | FTW_DEPTH));
    assert_ok(chdir("/") || rmdir(folder));
}

struct names {
    size_t count;
    struct stat found[MOST_NAMES];
    uint64_t digest;
};

static bool note_name(void *context, const char *name, const struct stat *status,
                      uint64_t next_offset UNUSED)
{
    struct names *names = context;
    if (name[0] != '.' && names->count < MOST_NAMES)
        names->found[names->count++] = *status;
    names->digest = hash_bytes(name, strlen(name), names->digest ^ status->st_ino);
    return true;
}

/* Of all names and bytes. The mounted tests compare those with what they should be. */
static uint64_t digest(void)
{
    static uint8_t bytes[8 * MIB];
    struct files *files = volume_files(rig.volume);
    struct names names = {1, {{.st_ino = FILES_ROOT, .st_mode = S_IFDIR}}};
    for (const struct stat *next = names.found; next < names.found + names.count; next++) {
        if (S_ISDIR(next->st_mode))
            assert_ok(files_list(files, next->st_ino, 0, false, note_name, &names));
        ssize_t length = S_ISREG(next->st_mode)
                             ? files_read(files, next->st_ino, 0, sizeof bytes, bytes, NULL, NULL)
                             : 0;
        assert_true(length >= 0);
        names.digest = hash_bytes(bytes, (size_t)length, names.digest);
    }
    assert_in_range(names.count, 16, MOST_NAMES - 1);
    return names.digest;
}

static uint64_t changes(void)
{
    uint64_t sum = 0;
    for (unsigned disk = 0; disk < rig.setup.disks; disk++)
        sum += sim_changes(rig.sim, disk);
    return sum;
}

static uint64_t digest_untouched(void)
{
    uint64_t before = changes();
    rig_must(&rig, !open_volume(true));
    uint64_t found = digest();
    rig_must(&rig, rig_close(&rig));
    assert_int_equal(changes(), before);
    return found;
}

static size_t read_label(unsigned disk, uint8_t *bytes)
{
    struct io *io = sim_io(rig.sim);
    int root = attach(disk), file = io->open(io, root, "label", IO_READ);
    size_t length = (size_t)io->size(io, file);
    assert_ok(io_read_all(io, file, bytes, length, 0));
    io->close(io, file);
    io->close(io, root);
    return length;
}

static struct label label_of(unsigned disk)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    struct label label;
    assert_ok(label_decode(bytes, read_label(disk, bytes), &label));
    return label;
}

static struct {
    pthread_mutex_t lock;
    size_t count;
    struct sim *images[MOST_CUTS];
} cuts = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void cut_power(void *sim)
{
    pthread_mutex_lock(&cuts.lock);
    if (cuts.count == MOST_CUTS)
        abort();
    cuts.images[cuts.count] = sim_cut_power(sim, rig_seed() + cuts.count);
    cuts.count++;
    pthread_mutex_unlock(&cuts.lock);
}

/* The fixture lacks a shard, so r-1 members can go. They return with their labels as they were. */
static void recovers(uint64_t expected)
{
    unsigned lost = rig_choose(&rig, 0, rig.setup.layout.n - rig.setup.layout.k - 1);
    rig_lose(&rig, lost);
    assert_int_equal(digest_untouched(), expected);
    rig_must(&rig, !open_volume(false) && rig_writable(&rig) && rig_settle(&rig));
    rig_return(&rig, lost);
    rig_must(&rig, rig_heal(&rig));
    assert_int_equal(digest(), expected);
    rig_must(&rig, rig_close(&rig) && rig_check(&rig));
    for (unsigned disk = 0; disk < rig.setup.disks; disk++)
        assert_int_equal(label_of(disk).format, VOLUME_FORMAT);
    rig_must(&rig, rig_destroy(&rig));
}

static void survives_cuts(const struct setup *setup, size_t one_in)
{
    load_fixture(setup);
    uint64_t expected = digest_untouched();
    assert_int_equal(label_of(0).format, 1);
    cuts.count = 0;
    migrations = 0;
    sim_watch(rig.sim, cut_power, rig.sim);
    rig_must(&rig, !open_volume(false) && !volume_commit(rig.volume) && rig_close(&rig));
    sim_watch(rig.sim, NULL, NULL);
    rig_must(&rig, !open_volume(false) && rig_destroy(&rig));
    assert_int_equal(migrations, 1);
    for (size_t i = 0; i < cuts.count; i++) {
        adopt(setup, cuts.images[i], rig_seed() + i);
        if (i % one_in)
            rig_must(&rig, rig_destroy(&rig));
        else
            recovers(expected);
    }
    assert_true(cuts.count > 100);
    print_message("%zu calls, a cut at one in %zu\n", cuts.count, one_in);
}

static void a_cut_at_every_call_of_the_migration_loses_nothing(void **state UNUSED)
{
    survives_cuts(&rig_msr6, 100 / rig_share(100));
    survives_cuts(&rig_rgc12, soaking() ? 1 : 1000 / rig_share(50));
}

static uint64_t hash_of_clone(void)
{
    static uint8_t bytes[MIB];
    struct files *files = volume_files(rig.volume);
    struct stat found;
    assert_ok(files_lookup(files, FILES_ROOT, "folder", &found) ||
              files_lookup(files, found.st_ino, "clone", &found));
    assert_int_equal(files_read(files, found.st_ino, 0, sizeof bytes, bytes, NULL, NULL),
                     found.st_size);
    return hash_bytes(bytes, (size_t)found.st_size, 0);
}

static void what_format_1_shared_stays_when_one_copy_goes(void **state UNUSED)
{
    struct stat original;
    load_fixture(&rig_msr6);
    rig_must(&rig, !open_volume(false));
    uint64_t before = hash_of_clone();
    assert_ok(files_lookup(volume_files(rig.volume), FILES_ROOT, "large", &original));
    for (uint64_t size = (uint64_t)original.st_size; size; size /= 16) {
        assert_ok(files_truncate(volume_files(rig.volume), original.st_ino, size / 16));
        rig_must(&rig, rig_heal(&rig) && rig_close(&rig) && rig_check(&rig) && !open_volume(false));
    }
    rig_must(&rig, !volume_compact(rig.volume, &rig.why) && rig_heal(&rig));
    assert_int_equal(hash_of_clone(), before);
    rig_must(&rig, rig_close(&rig) && rig_check(&rig) && rig_destroy(&rig));
}

static void create(void)
{
    adopt(&rig_msr4, sim_new(rig_msr4.disks, rig_msr4.capacity), rig_seed());
    rig_must(&rig, !rig_make_volume(&rig, false));
}

/* On one member, as after a crash of the newer program. */
static void relabel(uint32_t format, enum feature_class kind, uint64_t features)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    struct label label = label_of(1);
    label.features[kind] = features;
    size_t length = label_encode(&label, bytes);
    store32(bytes + 8, format);
    store64(bytes + 16, hash_bytes(bytes + 24, length - 24, load64(bytes + 8)));
    put_file(1, "label", bytes, length);
    put_file(1, "label.copy", bytes, length);
}

static void refuses(bool read_only, const char *reason)
{
    uint64_t before = changes();
    assert_int_equal(open_volume(read_only), -EPROTO);
    assert_non_null(strstr(rig.why.text, reason));
    assert_int_equal(changes(), before);
}

static void a_newer_format_or_an_incompatible_feature_is_refused_untouched(void **state UNUSED)
{
    create();
    relabel(VOLUME_FORMAT + 1, FEATURES_COMPATIBLE, 0);
    refuses(false, "newer format");
    rig_must(&rig, rig_destroy(&rig));
    create();
    relabel(VOLUME_FORMAT, FEATURES_INCOMPATIBLE, bit(63));
    refuses(false, "features that this clrgc lacks");
    refuses(true, "features that this clrgc lacks");
    rig_must(&rig, rig_destroy(&rig));
}

static void a_newer_database_is_refused_untouched(void **state UNUSED)
{
    create();
    rig_must(&rig, !open_volume(false));
    struct meta *meta = journal_lock(rig.volume->journal);
    assert_ok(meta_setting_put(meta, META_SCRUB_NEXT, 0) ||
              query_execute(meta, "PRAGMA user_version = 3"));
    journal_unlock(rig.volume->journal);
    rig_must(&rig, rig_close(&rig));
    refuses(false, "newer format");
    rig_must(&rig, rig_destroy(&rig));
}

static void a_read_only_feature_allows_reading_alone(void **state UNUSED)
{
    create();
    relabel(VOLUME_FORMAT, FEATURES_READ_ONLY, bit(63));
    refuses(false, "-o ro");
    rig_must(&rig, !open_volume(true) && rig_destroy(&rig));
}

static void a_compatible_feature_is_kept(void **state UNUSED)
{
    create();
    relabel(VOLUME_FORMAT, FEATURES_COMPATIBLE, bit(63));
    rig_must(&rig, !open_volume(false) && rig_writable(&rig) && rig_close(&rig));
    assert_int_equal(label_of(0).features[FEATURES_COMPATIBLE], bit(63));
    rig_must(&rig, rig_destroy(&rig));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_at_every_call_of_the_migration_loses_nothing),
        cmocka_unit_test(what_format_1_shared_stays_when_one_copy_goes),
        cmocka_unit_test(a_newer_format_or_an_incompatible_feature_is_refused_untouched),
        cmocka_unit_test(a_newer_database_is_refused_untouched),
        cmocka_unit_test(a_read_only_feature_allows_reading_alone),
        cmocka_unit_test(a_compatible_feature_is_kept),
    };
    return RUN_TESTS(tests, argc, argv);
}
