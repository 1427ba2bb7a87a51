/* Finding, adding and removing names. */
#include <errno.h>
#include <string.h>

#include "fs/files/access.h"

#include "fs/files/attributes.h"
#include "fs/files/directory.h"
#include "fs/files/files.h"
#include "fs/files/lifetime.h"
#include "fs/files/newborn.h"
#include "fs/files/references.h"
#include "fs/files/tree.h"
#include "meta/entry.h"

/* Takes the result of beginning an access that will end with a reference. */
static int prepare_referring(struct files *files, int result)
{
    if (result < 0)
        return result;
    result = references_reserve(files->references);
    return result < 0 ? access_end(files, result) : 0;
}

static int end_referring(struct files *files, int result, const struct inode *inode,
                         struct stat *status)
{
    if (result == 0) {
        references_take(files->references, inode->id);
        if (inode->links == 0)
            references_mark_unlinked(files->references, inode->id);
        attributes_to_stat(files, inode, status);
        status->st_dev = references_generation(files->references, inode->id);
    }
    return access_end(files, result);
}

static int get_linked(struct meta *meta, uint64_t id, struct inode *inode)
{
    int result = tree_get(meta, id, inode);
    return result == 0 && inode->links == 0 ? -ENOENT : result;
}

static int look_up(struct meta *meta, uint64_t parent, const char *name, struct inode *inode)
{
    if (strcmp(name, ".") == 0)
        return get_linked(meta, parent, inode);
    if (strcmp(name, "..") == 0) {
        int result = tree_parent(meta, parent, &parent);
        return result < 0 ? result : get_linked(meta, parent, inode);
    }
    struct place place;
    int result = directory_locate(meta, parent, name, &place);
    if (result < 0)
        return result;
    *inode = place.inode;
    return place.taken ? 0 : -ENOENT;
}

static int try_lookup(struct files *files, uint64_t parent, const char *name, struct stat *status)
{
    struct meta *meta;
    struct inode inode = {0};
    int result = prepare_referring(files, access_begin(files, ACCESS_READ, &meta));
    if (result < 0)
        return result;
    return end_referring(files, look_up(meta, parent, name, &inode), &inode, status);
}

int files_lookup(struct files *files, uint64_t parent, const char *name, struct stat *status)
{
    int result;
    RETRY(result, try_lookup(files, parent, name, status));
    return result;
}

static int locate_free(struct meta *meta, uint64_t parent, const char *name, struct place *place)
{
    int result = directory_locate_live(meta, parent, name, place);
    if ((result == 0 || result == -EROFS) && place->taken)
        return -EEXIST;
    return result ? result : directory_check_flags(place);
}

static int add_name(struct meta *meta, struct place *place, uint64_t inode)
{
    int result = entry_insert(meta, place->directory.id, place->name, inode);
    return result < 0 ? result : directory_put(meta, &place->directory);
}

static int make(struct meta *meta, uint64_t parent, const char *name,
                const struct files_new *new_file, struct inode *inode)
{
    struct place place;
    int result = locate_free(meta, parent, name, &place);
    if (result == 0)
        result = newborn_describe(new_file, &place.directory, inode);
    if (result < 0)
        return result;

    result = newborn_insert(meta, new_file, parent, inode);
    if (S_ISDIR(inode->mode))
        place.directory.links++;
    return result < 0 ? result : add_name(meta, &place, inode->id);
}

static int make_unnamed(struct meta *meta, uint64_t parent, const struct files_new *new_file,
                        struct inode *inode)
{
    struct inode directory;
    int result = files_is_past(parent) ? -EROFS : directory_get(meta, parent, &directory);
    if (result || (result = attributes_allow(&directory, true)) ||
        (result = newborn_describe(new_file, &directory, inode)))
        return result;
    inode->links = 0;
    inode->flags |= INODE_LINKABLE;
    return S_ISREG(inode->mode) ? newborn_insert(meta, new_file, parent, inode) : -EINVAL;
}

/* `name` is NULL for none. */
static int try_make(struct files *files, uint64_t parent, const char *name,
                    const struct files_new *new_file, struct stat *status)
{
    struct meta *meta;
    struct inode inode = {0};
    int result = prepare_referring(files, access_begin_creating(files, &meta));
    if (result < 0)
        return result;
    result = name ? make(meta, parent, name, new_file, &inode)
                  : make_unnamed(meta, parent, new_file, &inode);
    return end_referring(files, result, &inode, status);
}

int files_make(struct files *files, uint64_t parent, const char *name,
               const struct files_new *new_file, struct stat *status)
{
    int result;
    RETRY(result, try_make(files, parent, name, new_file, status));
    return result;
}

int files_make_unnamed(struct files *files, uint64_t parent, const struct files_new *new_file,
                       struct stat *status)
{
    int result;
    RETRY(result, try_make(files, parent, NULL, new_file, status));
    return result;
}

static int add_link(struct meta *meta, uint64_t id, uint64_t parent, const char *name,
                    struct inode *inode)
{
    struct place place;
    int result = locate_free(meta, parent, name, &place);
    if (result == 0)
        result = tree_get(meta, id, inode);
    if (result < 0)
        return result;
    if (inode->links == 0 && !(inode->flags & INODE_LINKABLE))
        return -ENOENT;
    if (files_is_past(id))
        return -EXDEV;
    if (S_ISDIR(inode->mode) || attributes_allow(inode, false))
        return -EPERM;
    if (inode->links >= FILES_LINK_MAX)
        return -EMLINK;

    inode->links++;
    inode->flags &= ~(uint32_t)INODE_LINKABLE;
    inode_mark_changed(inode);
    result = inode_put(meta, inode);
    return result < 0 ? result : add_name(meta, &place, id);
}

static int try_link(struct files *files, uint64_t inode, uint64_t parent, const char *name,
                    struct stat *status)
{
    struct meta *meta;
    struct inode linked = {0};
    int result = prepare_referring(files, access_begin(files, ACCESS_GROW, &meta));
    if (result < 0)
        return result;
    return end_referring(files, add_link(meta, inode, parent, name, &linked), &linked, status);
}

int files_link(struct files *files, uint64_t inode, uint64_t parent, const char *name,
               struct stat *status)
{
    int result;
    RETRY(result, try_link(files, inode, parent, name, status));
    return result;
}

static int try_remove_name(struct files *files, uint64_t parent, const char *name,
                           bool as_directory)
{
    struct meta *meta;
    int result = access_begin(files, ACCESS_FREE, &meta);
    if (result < 0)
        return result;

    struct place place;
    uint64_t dead = 0;
    result = directory_locate_live(meta, parent, name, &place);
    if (result == 0)
        result = place.taken ? directory_check_flags(&place) : -ENOENT;
    if (result == 0)
        result = directory_check_removal(meta, &place.inode, as_directory);
    if (result == 0)
        result = access_check_past(files, meta, place.inode.id);
    if (result == 0)
        result = entry_delete(meta, parent, name);
    if (result == 0)
        result = lifetime_drop_name(files, meta, &place.directory, &place.inode, &dead);
    if (result == 0)
        result = directory_put(meta, &place.directory);
    return lifetime_end_access(files, result, dead);
}

static int remove_name(struct files *files, uint64_t parent, const char *name, bool as_directory)
{
    int result;
    RETRY(result, try_remove_name(files, parent, name, as_directory));
    return result;
}

int files_unlink(struct files *files, uint64_t parent, const char *name)
{
    return remove_name(files, parent, name, false);
}

int files_rmdir(struct files *files, uint64_t parent, const char *name)
{
    return remove_name(files, parent, name, true);
}
