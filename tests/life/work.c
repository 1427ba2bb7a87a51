/* The steps that change and read the files of the model. */
#include "tests/life/steps.h"

#include <fcntl.h>
#include <inttypes.h>

#define HOLE 512
#define MAX_HOLES 500
#define PIECES 100

bool work_went_well(struct life *life, int64_t result, const char *what)
{
    if (result >= 0)
        return true;
    if (result != -EIO && result != -EROFS && result != -ENOSPC && result != -ENOMEM &&
        result != -EMFILE)
        life_fail(life, "no fault gives this error: %s: %s", what, strerror((int)-result));
    life_note("    %s: %s", what, strerror((int)-result));
    return false;
}

static void note_inode(struct life *life, uint64_t inode)
{
    size_t slot = seed_below(&(uint64_t){inode}, LIFE_MAX_INODES);
    for (; life->inodes[slot]; slot = (slot + 1) % LIFE_MAX_INODES)
        if (life->inodes[slot] == inode)
            life_fail(life, "an inode number recurs: %" PRIu64, inode);
    life->inodes[slot] = inode;
}

int work_make(struct life *life, uint64_t parent, const char *name, mode_t mode, const char *target,
              uint64_t *inode)
{
    struct stat status;
    struct files_new new_file = {.mode = mode | 0700, .target = target};
    int error = files_make(volume_files(life->volume), parent, name, &new_file, &status);
    if (error)
        return error;
    *inode = status.st_ino;
    if (!life->crashed)
        note_inode(life, *inode);
    files_forget(volume_files(life->volume), *inode, 1);
    return 0;
}

int work_commit(struct life *life)
{
    int error = volume_commit(life->volume);
    model_excuse_changes(&life->model, life->out + life->losses);
    if (work_went_well(life, error, "commit") && !life->crashed)
        model_acknowledge(&life->model);
    return error;
}

void work_judge(struct life *life, int result, const struct problem *why)
{
    if (result == -EBADMSG)
        life_fail(life, "a wrong answer: %s", why->text);
    work_went_well(life, result, "read");
}

void work_settle_files(struct life *life)
{
    struct problem why;
    for (struct file *file = life->model.files; file < life->model.files + MODEL_FILES; file++)
        if (file->state == FILE_UNSURE)
            work_judge(life, model_compare(file, life->volume, true, &why), &why);
    snapshots_settle(life);
}

int work_read_all(struct life *life, struct volume *volume, struct problem *why)
{
    int error = 0;
    for (unsigned i = 0; !error && i < MODEL_FILES; i++) {
        struct file file = life->model.files[i];
        if (volume != life->volume && file.state == FILE_CHANGED)
            file.state = FILE_UNSURE;
        error = model_compare(&file, volume, false, why);
        work_judge(life, error, why);
    }
    return error ? error : snapshots_read_all(life, volume, why);
}

/* The first from a drawn place on that exists, or that does not; failing that, the drawn one. */
static struct file *draw_file(struct life *life, bool existing)
{
    size_t first = life_draw(life, MODEL_FILES);
    for (size_t i = 0; i < MODEL_FILES; i++)
        if (life->model.files[(first + i) % MODEL_FILES].now.exists == existing)
            return &life->model.files[(first + i) % MODEL_FILES];
    return &life->model.files[first];
}

static bool ready(struct life *life, const struct file *file)
{
    if (file->state == FILE_CHANGED)
        work_commit(life);
    return file->state == FILE_ACKNOWLEDGED && !life->crashed;
}

static bool begin(struct life *life, struct file *file, size_t from, size_t to)
{
    if (!ready(life, file))
        return false;
    model_begin_change(file, from, to);
    return true;
}

static bool begin_existing(struct life *life, struct file *file)
{
    return file->now.exists && begin(life, file, 0, 0);
}

static bool conclude(struct life *life, struct file *file, int64_t result, const char *what)
{
    if (!work_went_well(life, result, what))
        file->state = FILE_UNSURE;
    return result >= 0;
}

static bool bring_about(struct life *life, struct file *file)
{
    if (file->now.exists)
        return true;
    file->now.exists = true;
    int error = work_make(life, FILES_ROOT, model_name(file, false), S_IFREG, NULL, &file->inode);
    return conclude(life, file, error, "create");
}

static bool begin_writing(struct life *life, struct file *file, size_t at, size_t length)
{
    if (!begin(life, file, at, at + length) || !bring_about(life, file))
        return false;
    file->now.size = most(file->now.size, at + length);
    (life->options.compression ? seed_fill_mixed : seed_fill)(&life->seed, file->now.bytes + at,
                                                              length);
    return true;
}

static bool write_range(struct life *life, struct file *file, size_t at, size_t end)
{
    ssize_t done = 0;
    for (; done >= 0 && at < end; at += (size_t)done)
        done = (end % 3 ? files_write : files_write_back)(volume_files(life->volume), file->inode,
                                                          at, end - at, file->now.bytes + at);
    return conclude(life, file, done, "write");
}

void work_write_file(struct life *life, struct file *file, size_t at, size_t length)
{
    if (begin_writing(life, file, at, length))
        write_range(life, file, at, at + length);
}

static struct file *write_somewhere(struct life *life, size_t length)
{
    struct file *file = draw_file(life, life_draw(life, 2));
    size_t at = life_draw(life, 2) ? file->now.size : life_draw(life, file->now.size + 1);
    work_write_file(life, file, least(at, MODEL_FILE_MAX - length), length);
    return file;
}

void step_write(struct life *life)
{
    write_somewhere(life, 1 + life_draw(life, 400 * KIB));
}

/* As a torrent does. It leaves work for the compactor. */
void step_scatter(struct life *life)
{
    struct file *file = draw_file(life, life_draw(life, 2));
    size_t piece = 1 + life_draw(life, 5000);
    bool going = begin_writing(life, file, 0, PIECES * piece);
    for (size_t i = 0; going && i < PIECES; i++)
        going = write_range(life, file, i * 37 % PIECES * piece, (i * 37 % PIECES + 1) * piece);
}

static void sync_alone(struct life *life, struct file *file)
{
    int error = volume_fsync(life->volume, file->inode);
    model_excuse_changes(&life->model, life->out + life->losses);
    if (work_went_well(life, error, "fsync") && !life->crashed)
        file->state = FILE_ACKNOWLEDGED;
}

void step_fsync_little(struct life *life)
{
    for (size_t count = 1 + life_draw(life, 3); count; count--) {
        struct file *file = write_somewhere(life, 1 + life_draw(life, 12 * KIB));
        if (life->options.fsync_by_file && file->state == FILE_CHANGED)
            sync_alone(life, file);
        else
            work_commit(life);
    }
}

void step_write_many(struct life *life)
{
    for (unsigned i = 0; i < 8; i++)
        work_write_file(life, draw_file(life, false), 0, 20 * KIB + life_draw(life, 100 * KIB));
    work_commit(life);
}

void step_fill(struct life *life)
{
    for (struct file *file = life->model.files; file < life->model.files + MODEL_FILES; file++) {
        if (file->now.size == MODEL_FILE_MAX || !ready(life, file))
            continue;
        work_write_file(life, file, file->now.size, MODEL_FILE_MAX - file->now.size);
        if (file->state == FILE_UNSURE)
            return;
    }
}

/* Only snapshots, and others' taking the space, excuse ENOSPC from a call that gives space back. */
static void conclude_freeing(struct life *life, struct file *file, int error, const char *what)
{
    if (error == -ENOSPC && !life->squeezed && !life->out && !life->losses &&
        !snapshots_exist(life))
        life_fail(life, "deleting does not work: %s: %s", what, strerror(-error));
    conclude(life, file, error, what);
}

void step_truncate(struct life *life)
{
    struct file *file = draw_file(life, true);
    if (!begin_existing(life, file))
        return;
    model_resize(&file->now, life_draw(life, file->now.size));
    conclude_freeing(life, file,
                     files_truncate(volume_files(life->volume), file->inode, file->now.size),
                     "truncate");
}

void step_punch(struct life *life)
{
    struct file *file = draw_file(life, true);
    if (!begin_existing(life, file))
        return;
    size_t stride = most(2 * HOLE, file->now.size / (1 + life_draw(life, MAX_HOLES)));
    int error = 0, mode = life_draw(life, 3) ? FALLOC_FL_PUNCH_HOLE : FALLOC_FL_ZERO_RANGE;
    for (size_t at = 0; !error && at + HOLE <= file->now.size; at += stride) {
        memset(file->now.bytes + at, 0, HOLE);
        error = files_allocate(volume_files(life->volume), file->inode, mode | FALLOC_FL_KEEP_SIZE,
                               at, HOLE);
    }
    conclude(life, file, error, "punch");
}

void step_clone(struct life *life)
{
    struct file *from = draw_file(life, true), *to = draw_file(life, life_draw(life, 2));
    size_t size = from->now.size;
    if (from == to || !size || !ready(life, from) || !begin(life, to, 0, 0) ||
        !bring_about(life, to))
        return;
    memcpy(to->now.bytes, from->now.bytes, size);
    to->now.size = most(to->now.size, size);
    for (size_t block = 0; block * MODEL_BLOCK < size; block++)
        to->excuses[block] = (uint8_t)most(to->excuses[block], from->excuses[block]);
    int64_t done = 0;
    for (size_t at = 0; done >= 0 && at < size; at += (size_t)done)
        done = files_clone(volume_files(life->volume), from->inode, at, to->inode, at, size - at);
    conclude(life, to, done, "clone");
}

void step_rename(struct life *life)
{
    struct file *file = draw_file(life, true);
    if (!begin_existing(life, file))
        return;
    file->now.long_name ^= true;
    int error = files_rename(volume_files(life->volume), FILES_ROOT,
                             model_name(file, file->before.long_name), FILES_ROOT,
                             model_name(file, file->now.long_name), 0);
    conclude(life, file, error, "rename");
}

void step_xattr(struct life *life)
{
    struct file *file = draw_file(life, true);
    if (!begin_existing(life, file))
        return;
    size_t size = file->now.xattr_size = 1 + life_draw(life, MODEL_XATTR_MAX);
    int error = files_setxattr(volume_files(life->volume), file->inode, MODEL_XATTR,
                               model_xattr(size), size, 0);
    conclude(life, file, error, "setxattr");
}

static void delete_file(struct life *life, struct file *file)
{
    if (!begin_existing(life, file))
        return;
    model_resize(&file->now, 0);
    file->now = (struct version){.bytes = file->now.bytes};
    int error = files_unlink(volume_files(life->volume), FILES_ROOT,
                             model_name(file, file->before.long_name));
    conclude_freeing(life, file, error, "unlink");
}

void step_delete(struct life *life)
{
    delete_file(life, draw_file(life, true));
}

void work_delete_largest(struct life *life)
{
    struct file *largest = NULL;
    for (struct file *file = life->model.files; file < life->model.files + MODEL_FILES; file++)
        if (file->state != FILE_UNSURE && (!largest || file->now.size > largest->now.size))
            largest = file;
    if (largest)
        delete_file(life, largest);
}

/* It leaves work for the compactor, and time to begin it. */
void step_thin_out(struct life *life)
{
    for (struct file *file = life->model.files; file < life->model.files + MODEL_FILES; file++)
        if (life_draw(life, 3) == 0)
            delete_file(life, file);
    work_commit(life);
    life_sleep(life, 4);
}

void step_read(struct life *life)
{
    struct problem why;
    for (unsigned i = 0; i < 3; i++)
        work_judge(life, model_compare(draw_file(life, true), life->volume, false, &why), &why);
}

void step_commit(struct life *life)
{
    work_commit(life);
}
