/* Keeps the versions of each file, and compares a volume's answers with them. */
#include "tests/life/model.h"

#include <errno.h>
#include <stdio.h>

#include "tests/support/seed.h"

void model_init(struct model *model)
{
    static uint8_t bytes[MODEL_FILES][2][MODEL_FILE_MAX];
    for (unsigned i = 0; i < MODEL_FILES; i++)
        model->files[i] = (struct file){
            .number = i, .root = FILES_ROOT, .before.bytes = bytes[i][0], .now.bytes = bytes[i][1]};
}

const char *model_name(const struct file *file, bool long_name)
{
    static char names[2][FILES_NAME_MAX + 1];
    snprintf(names[long_name], sizeof *names, "f%0*u", long_name ? 250 : 1, file->number);
    return names[long_name];
}

const uint8_t *model_xattr(size_t size)
{
    static uint8_t value[MODEL_XATTR_MAX];
    seed_fill(&(uint64_t){size}, value, size);
    return value;
}

void model_resize(struct version *version, size_t size)
{
    memset(version->bytes + size, 0, less(version->size, size));
    version->size = size;
}

static void copy_version(struct version *to, const struct version *from)
{
    uint8_t *bytes = to->bytes;
    model_resize(to, from->size);
    *to = *from;
    to->bytes = memcpy(bytes, from->bytes, from->size);
}

void model_begin_change(struct file *file, size_t written_from, size_t written_to)
{
    copy_version(&file->before, &file->now);
    if (!file->now.size)
        memset(file->excuses, 0, sizeof file->excuses);
    file->state = FILE_CHANGED;
    file->written_from = written_from;
    file->written_to = written_to;
}

void model_copy(struct model *copy, const struct model *model)
{
    *copy = *model;
    for (struct file *file = copy->files; file < copy->files + MODEL_FILES; file++) {
        file->now.bytes = memcpy(must_reserve(file->now.size), file->now.bytes, file->now.size);
        file->before = file->now;
    }
}

void model_release(struct model *copy)
{
    for (struct file *file = copy->files; file < copy->files + MODEL_FILES; file++)
        free(file->now.bytes);
}

void model_roll_back(struct model *model, const struct model *copy)
{
    for (unsigned i = 0; i < MODEL_FILES; i++) {
        struct file *file = &model->files[i];
        model_begin_change(file, 0, 0);
        copy_version(&file->now, &copy->files[i].now);
        file->inode = copy->files[i].inode;
        for (size_t block = 0; block < MODEL_BLOCKS; block++)
            file->excuses[block] =
                (uint8_t)most(file->excuses[block], copy->files[i].excuses[block]);
    }
}

void model_acknowledge(struct model *model)
{
    for (struct file *file = model->files; file < model->files + MODEL_FILES; file++)
        if (file->state == FILE_CHANGED)
            file->state = FILE_ACKNOWLEDGED;
}

void model_doubt(struct model *model)
{
    for (struct file *file = model->files; file < model->files + MODEL_FILES; file++)
        if (file->state == FILE_CHANGED)
            file->state = FILE_UNSURE;
}

void model_excuse_changes(struct model *model, unsigned members)
{
    for (struct file *file = model->files; file < model->files + MODEL_FILES; file++)
        for (size_t block = file->written_from / MODEL_BLOCK;
             file->state != FILE_ACKNOWLEDGED && block * MODEL_BLOCK < file->written_to; block++)
            file->excuses[block] = (uint8_t)most(file->excuses[block], members);
}

void model_excuse_loss(struct model *model)
{
    for (struct file *file = model->files; file < model->files + MODEL_FILES; file++)
        for (size_t block = 0; block < MODEL_BLOCKS; block++)
            file->excuses[block]++;
}

unsigned model_largest_excuse(const struct model *model)
{
    uint64_t largest = 0;
    for (const struct file *file = model->files; file < model->files + MODEL_FILES; file++) {
        size_t size =
            most(file->now.size, file->state == FILE_ACKNOWLEDGED ? 0 : file->before.size);
        for (size_t block = 0; block * MODEL_BLOCK < size; block++)
            largest = most(largest, file->excuses[block]);
    }
    return (unsigned)largest;
}

static int read_contents(struct volume *volume, uint64_t inode, struct version *found)
{
    static uint8_t value[MODEL_XATTR_MAX];
    ssize_t got = files_getxattr(volume_files(volume), inode, MODEL_XATTR, value, sizeof value);
    if (got < 0 && got != -ENODATA)
        return (int)got;
    found->xattr_size = got < 0 ? 0 : (size_t)got;
    if (memcmp(value, model_xattr(found->xattr_size), found->xattr_size) != 0)
        return -EBADMSG;
    for (size_t at = 0; at < found->size; at += (size_t)got) {
        got = files_read(volume_files(volume), inode, at, found->size - at, found->bytes + at, NULL,
                         NULL);
        if (got <= 0)
            return got ? (int)got : -EBADMSG;
    }
    return 0;
}

static int read_version(const struct file *file, struct volume *volume, struct version *found,
                        uint64_t *inode)
{
    struct stat status;
    int error = files_lookup(volume_files(volume), file->root, model_name(file, false), &status);
    found->long_name = error == -ENOENT;
    if (found->long_name)
        error = files_lookup(volume_files(volume), file->root, model_name(file, true), &status);
    found->exists = !error;
    found->long_name &= found->exists;
    if (error)
        return error == -ENOENT ? 0 : error;
    *inode = status.st_ino;
    found->size = (size_t)status.st_size;
    error = found->size > MODEL_FILE_MAX ? -EBADMSG : read_contents(volume, *inode, found);
    files_forget(volume_files(volume), *inode, 1);
    return error;
}

/* What makes `found` no mix of the two versions, or NULL. */
static const char *difference(const struct version *found, const struct version *a,
                              const struct version *b)
{
    if (found->exists != a->exists && found->exists != b->exists)
        return found->exists ? "is back" : "is gone";
    if (!found->exists)
        return NULL;
    if (found->long_name != a->long_name && found->long_name != b->long_name)
        return "has the wrong name";
    if (found->xattr_size != a->xattr_size && found->xattr_size != b->xattr_size)
        return "has the wrong attribute";
    if (found->size < least(a->size, b->size) || found->size > most(a->size, b->size))
        return "has the wrong size";
    if (memcmp(found->bytes, b->bytes, found->size) == 0)
        return NULL;
    for (size_t at = 0; at < found->size; at++)
        if (found->bytes[at] != a->bytes[at] && found->bytes[at] != b->bytes[at])
            return "has wrong bytes";
    return NULL;
}

int model_compare(struct file *file, struct volume *volume, bool settle, struct problem *why)
{
    static uint8_t bytes[MODEL_FILE_MAX];
    struct version found = {.bytes = bytes};
    uint64_t inode = 0;
    int error = read_version(file, volume, &found, &inode);
    if (error)
        return problem_set(why, error, "f%u cannot be read: %s", file->number, strerror(-error));
    bool unsure = file->state == FILE_UNSURE;
    const char *wrong = difference(&found, unsure ? &file->before : &file->now, &file->now);
    if (wrong)
        return problem_set(why, -EBADMSG, "f%u %s", file->number, wrong);
    if (unsure && settle) {
        copy_version(&file->now, &found);
        file->inode = inode;
        file->state = FILE_ACKNOWLEDGED;
    }
    return 0;
}
