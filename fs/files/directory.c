/* Finds names in a directory, and lists it. */
#include "fs/files/directory.h"

#include <errno.h>
#include <string.h>

#include "fs/files/access.h"
#include "fs/files/attributes.h"
#include "fs/files/files.h"
#include "fs/files/references.h"
#include "fs/files/tree.h"
#include "meta/entry.h"

_Static_assert(FILES_ROOT == INODE_ROOT && FILES_NAME_MAX == ENTRY_NAME_MAX &&
                   FILES_TARGET_MAX == INODE_TARGET_MAX,
               "files.h repeats the database's constants");

int directory_check_name(const char *name)
{
    if (strnlen(name, FILES_NAME_MAX + 1) > FILES_NAME_MAX)
        return -ENAMETOOLONG;
    if (!*name || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return -EINVAL;
    return 0;
}

int directory_get(struct meta *meta, uint64_t id, struct inode *directory)
{
    int result = tree_get(meta, id, directory);
    if (result < 0)
        return result;
    if (!S_ISDIR(directory->mode))
        return -ENOTDIR;
    return directory->links > 0 ? 0 : -ENOENT;
}

/* An entry whose inode is missing or counts no link is damage, not an absent file. */
static int get_named(struct meta *meta, uint64_t id, struct inode *inode)
{
    int result = tree_get(meta, id, inode);
    return result == -ENOENT || (result == 0 && inode->links == 0) ? -EIO : result;
}

int directory_locate(struct meta *meta, uint64_t directory, const char *name, struct place *place)
{
    *place = (struct place){.name = name};
    int result = directory_check_name(name);
    if (result == 0)
        result = directory_get(meta, directory, &place->directory);
    if (result < 0)
        return result;

    uint64_t id;
    result = tree_find(meta, directory, name, &id);
    if (result < 0)
        return result == -ENOENT ? 0 : result;
    place->taken = true;
    return get_named(meta, id, &place->inode);
}

int directory_locate_live(struct meta *meta, uint64_t directory, const char *name,
                          struct place *place)
{
    int result = directory_locate(meta, directory, name, place);
    bool past = files_is_past(directory) || (place->taken && files_is_past(place->inode.id));
    return result == 0 && past ? -EROFS : result;
}

int directory_check_flags(const struct place *place)
{
    int error = attributes_allow(&place->directory, !place->taken);
    return error || !place->taken ? error : attributes_allow(&place->inode, false);
}

int directory_check_removal(struct meta *meta, const struct inode *inode, bool as_directory)
{
    if (!S_ISDIR(inode->mode))
        return as_directory ? -ENOTDIR : 0;
    if (!as_directory)
        return -EISDIR;
    int any = entry_any(meta, inode->id);
    return any > 0 ? -ENOTEMPTY : any;
}

int directory_check_room(const struct inode *directory)
{
    return directory->links < INT32_MAX ? 0 : -EMLINK;
}

int directory_put(struct meta *meta, struct inode *directory)
{
    inode_mark_modified(directory);
    return inode_put(meta, directory);
}

struct listing {
    struct files *files;
    struct meta *meta;
    struct references *references; /* NULL unless entries get one */
    files_entry_fn *visit;
    void *context;
    uint64_t offset; /* after the last entry that was taken */
};

/* Returns 1 when the caller has had enough. */
static int list_entry(void *context, const char *name, uint64_t id, uint64_t cookie)
{
    struct listing *listing = context;
    bool refer = listing->references && cookie >= ENTRY_FIRST_COOKIE;
    struct inode inode;
    int result = get_named(listing->meta, id, &inode);
    if (result == 0 && refer)
        result = references_reserve(listing->references);
    if (result < 0)
        return result;

    struct stat status;
    attributes_to_stat(listing->files, &inode, &status);
    if (refer)
        status.st_dev = references_generation(listing->references, id);
    if (!listing->visit(listing->context, name, &status, cookie))
        return 1;
    if (refer)
        references_take(listing->references, id);
    listing->offset = cookie;
    return 0;
}

static int list(struct listing *listing, uint64_t id, uint64_t offset)
{
    struct inode directory;
    int result = directory_get(listing->meta, id, &directory);
    if (result == 0 && offset < 1)
        result = list_entry(listing, ".", id, 1);
    if (result == 0 && offset < 2) {
        uint64_t parent;
        result = tree_parent(listing->meta, id, &parent);
        if (result == 0)
            result = list_entry(listing, "..", parent, 2);
    }
    if (result == 0 && offset <= INT64_MAX)
        result = tree_list(listing->meta, id, offset, list_entry, listing);
    return result < 0 ? result : 0;
}

int files_list(struct files *files, uint64_t directory, uint64_t offset, bool plus,
               files_entry_fn *visit, void *context)
{
    struct listing listing = {files, .visit = visit, .context = context, .offset = offset};
    int result;
    do {
        if ((result = access_begin(files, ACCESS_READ, &listing.meta)))
            return result;
        listing.references = plus ? files->references : NULL;
        result = access_end(files, list(&listing, directory, listing.offset));
    } while (result == JOURNAL_AGAIN);
    return result;
}
