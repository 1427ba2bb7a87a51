#include "tests/support/sim_node.h"

#include <stdio.h>

#include "tests/support/seed.h"

struct block {
    size_t holders;
    uint8_t bytes[NODE_BLOCK];
};

/* A NULL block is zeros, and so are the bytes past the size. */
struct content {
    size_t holders;
    uint64_t size;
    struct block *blocks[];
};

struct name {
    char text[NODE_NAME_MAX];
    struct node *node;
};

struct state {
    struct content *content;
    struct name *names;
    size_t name_count;
};

struct change {
    enum {
        CHANGE_WRITE,
        CHANGE_TRUNCATE,
        CHANGE_RENAME
    } kind;
    uint64_t at, length;
    struct content *after; /* has the bytes of a write */
    char old_name[NODE_NAME_MAX];
    struct name new_name;
};

struct node {
    size_t holders;
    bool folder;
    bool forgot;     /* `now` has changes that are neither durable nor pending */
    int64_t changed; /* rot does not count */
    struct state now, durable;
    struct change *changes;
    size_t change_count;
    uint64_t copied_in; /* the last node_copy_tree() that met it, and what it made */
    struct node *twin;
};

static size_t blocks_in(uint64_t size)
{
    return (size + NODE_BLOCK - 1) / NODE_BLOCK;
}

static size_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static struct content *content_hold(struct content *content)
{
    if (content)
        content->holders++;
    return content;
}

static void block_release(struct block *block)
{
    if (block && --block->holders == 0)
        free(block);
}

static void content_release(struct content *content)
{
    if (!content || --content->holders)
        return;
    for (size_t i = 0; i < blocks_in(content->size); i++)
        block_release(content->blocks[i]);
    free(content);
}

static uint64_t content_size(const struct content *content)
{
    return content ? content->size : 0;
}

static uint8_t *own_block(struct content *content, size_t index)
{
    struct block *old = content->blocks[index];
    if (old && old->holders == 1)
        return old->bytes;
    struct block *block = old ? must_reserve(sizeof *block) : must_allocate(sizeof *block);
    if (old)
        *block = *old;
    block->holders = 1;
    block_release(old);
    content->blocks[index] = block;
    return block->bytes;
}

/* Leaves the state with a content of that size that nobody else holds. */
static struct content *own_content(struct state *state, uint64_t size)
{
    struct content *old = state->content;
    if (old && old->holders == 1 && old->size == size)
        return old;
    struct content *content =
        must_allocate(sizeof *content + blocks_in(size) * sizeof content->blocks[0]);
    content->holders = 1;
    content->size = size;
    for (size_t i = 0; old && i < blocks_in(smaller(size, old->size)); i++)
        if ((content->blocks[i] = old->blocks[i]))
            content->blocks[i]->holders++;
    size_t tail = size % NODE_BLOCK;
    if (size < content_size(old) && tail)
        memset(own_block(content, size / NODE_BLOCK) + tail, 0, NODE_BLOCK - tail);
    content_release(old);
    return state->content = content;
}

static struct content *own_content_up_to(struct state *state, uint64_t end)
{
    uint64_t size = content_size(state->content);
    return own_content(state, end > size ? end : size);
}

static void content_get(const struct content *content, uint8_t *bytes, size_t length, uint64_t at)
{
    for (size_t step; length; length -= step, at += step, bytes += step) {
        const struct block *block = content->blocks[at / NODE_BLOCK];
        step = smaller(length, NODE_BLOCK - at % NODE_BLOCK);
        if (block)
            memcpy(bytes, block->bytes + at % NODE_BLOCK, step);
        else
            memset(bytes, 0, step);
    }
}

static void content_put(struct content *content, const uint8_t *bytes, size_t length, uint64_t at)
{
    for (size_t step; length; length -= step, at += step, bytes += step) {
        step = smaller(length, NODE_BLOCK - at % NODE_BLOCK);
        memcpy(own_block(content, at / NODE_BLOCK) + at % NODE_BLOCK, bytes, step);
    }
}

static void content_copy(struct content *to, const struct content *from, size_t length, uint64_t at)
{
    for (size_t step; length; length -= step, at += step) {
        size_t index = at / NODE_BLOCK;
        step = smaller(length, NODE_BLOCK - at % NODE_BLOCK);
        if (step < NODE_BLOCK) {
            content_get(from, own_block(to, index) + at % NODE_BLOCK, step, at);
            continue;
        }
        from->blocks[index]->holders++;
        block_release(to->blocks[index]);
        to->blocks[index] = from->blocks[index];
    }
}

static struct name *state_find(const struct state *state, const char *text)
{
    for (size_t i = 0; i < state->name_count; i++)
        if (strcmp(state->names[i].text, text) == 0)
            return &state->names[i];
    return NULL;
}

static void state_unlink(struct state *state, const char *text)
{
    struct name *name = state_find(state, text);
    if (!name)
        return;
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): each name has its own hold on the node */
    node_release(name->node);
    *name = state->names[--state->name_count];
}

static void state_link(struct state *state, const struct name *name)
{
    state->names = must_have(reallocarray(state->names, state->name_count + 1, sizeof *name));
    state->names[state->name_count++] = *name;
    node_hold(name->node);
}

static void state_clear(struct state *state)
{
    content_release(state->content);
    for (size_t i = 0; i < state->name_count; i++)
        node_release(state->names[i].node);
    free(state->names);
    *state = (struct state){0};
}

static struct state state_copy(const struct state *state)
{
    struct state copy = {.content = content_hold(state->content)};
    for (size_t i = 0; i < state->name_count; i++)
        state_link(&copy, &state->names[i]);
    return copy;
}

static void apply(struct state *state, const struct change *change)
{
    switch (change->kind) {
    case CHANGE_WRITE:
        content_copy(own_content_up_to(state, change->at + change->length), change->after,
                     change->length, change->at);
        break;
    case CHANGE_TRUNCATE:
        own_content(state, change->at);
        break;
    case CHANGE_RENAME:
        state_unlink(state, change->old_name);
        state_unlink(state, change->new_name.text);
        if (change->new_name.node)
            state_link(state, &change->new_name);
        break;
    }
}

/* Lands a write up to some sector, or all but a few of its sectors, which may be garbage. */
static void apply_torn(struct state *state, const struct change *write, uint64_t *seed)
{
    uint64_t end = write->at + write->length;
    size_t sectors = (end + NODE_SECTOR - 1) / NODE_SECTOR - write->at / NODE_SECTOR;
    size_t stop = seed_below(seed, 2) ? seed_below(seed, sectors) + 1 : sectors;
    size_t spoiled_one_in = 1 + seed_below(seed, sectors);
    uint64_t at = write->at;
    struct content *content =
        own_content_up_to(state, smaller(end, (at / NODE_SECTOR + stop) * NODE_SECTOR));
    for (size_t step; stop--; at += step) {
        step = smaller(end - at, NODE_SECTOR - at % NODE_SECTOR);
        if (seed_below(seed, spoiled_one_in)) {
            content_copy(content, write->after, step, at);
        } else if (seed_below(seed, 2)) {
            uint8_t garbage[NODE_SECTOR];
            uint64_t start = at - at % NODE_SECTOR;
            seed_fill(seed, garbage, sizeof garbage);
            content_put(content, garbage, smaller(NODE_SECTOR, content->size - start), start);
        }
    }
}

static void apply_mixed(struct state *state, const struct node *node, uint64_t *seed)
{
    size_t *order = must_allocate(node->change_count * sizeof *order);
    bool shuffle = seed_below(seed, 2);
    for (size_t i = 0; i < node->change_count; i++) {
        size_t other = shuffle ? seed_below(seed, i + 1) : i;
        order[i] = order[other];
        order[other] = i;
    }
    for (size_t i = 0; i < node->change_count; i++) {
        const struct change *change = &node->changes[order[i]];
        if (change->kind == CHANGE_WRITE && seed_below(seed, 3) == 0)
            apply_torn(state, change, seed);
        else if (seed_below(seed, 2))
            apply(state, change);
    }
    free(order);
}

static int64_t tick(void)
{
    static _Atomic int64_t clock;
    return ++clock;
}

static void add_change(struct node *node, struct change change)
{
    node->changed = tick();
    content_hold(change.after);
    if (change.new_name.node)
        node_hold(change.new_name.node);
    node->changes = must_have(reallocarray(node->changes, node->change_count + 1, sizeof change));
    node->changes[node->change_count++] = change;
}

static void clear_changes(struct node *node)
{
    for (size_t i = 0; i < node->change_count; i++) {
        content_release(node->changes[i].after);
        node_release(node->changes[i].new_name.node);
    }
    free(node->changes);
    node->changes = NULL;
    node->change_count = 0;
}

struct node *node_new(bool folder)
{
    struct node *node = must_allocate(sizeof *node);
    node->holders = 1;
    node->folder = folder;
    node->changed = tick();
    return node;
}

struct node *node_hold(struct node *node)
{
    node->holders++;
    return node;
}

void node_release(struct node *node)
{
    if (!node || --node->holders)
        return;
    clear_changes(node);
    state_clear(&node->now);
    state_clear(&node->durable);
    free(node);
}

struct copying {
    uint64_t number;
    enum fate fate;
    uint64_t *seed;
};

static struct node *twin_of(struct node *node, const struct copying *copying);

static void use_twin(struct name *name, const struct copying *copying)
{
    struct node *original = name->node;
    if (!original)
        return;
    name->node = twin_of(original, copying);
    node_release(original);
}

static void use_twins(struct state *state, const struct copying *copying)
{
    for (size_t i = 0; i < state->name_count; i++)
        use_twin(&state->names[i], copying);
}

static struct node *twin_of(struct node *node, const struct copying *copying)
{
    if (node->copied_in == copying->number)
        return node_hold(node->twin);
    struct node *twin = node->twin = node_new(node->folder);
    node->copied_in = copying->number;
    twin->durable = state_copy(&node->durable);
    if (copying->fate == FATE_MIX && node->change_count)
        apply_mixed(&twin->durable, node, copying->seed);
    for (size_t i = 0; copying->fate == FATE_KEEP && i < node->change_count; i++)
        apply(&twin->durable, &node->changes[i]);
    use_twins(&twin->durable, copying);
    twin->changed = node->changed;
    if (copying->fate != FATE_PENDING) {
        twin->now = state_copy(&twin->durable);
        return twin;
    }
    twin->forgot = node->forgot;
    twin->now = state_copy(&node->now);
    use_twins(&twin->now, copying);
    for (size_t i = 0; i < node->change_count; i++) {
        add_change(twin, node->changes[i]);
        use_twin(&twin->changes[i].new_name, copying);
    }
    twin->changed = node->changed;
    return twin;
}

struct node *node_copy_tree(struct node *root, enum fate fate, uint64_t *seed)
{
    static uint64_t copies;
    return twin_of(root, &(struct copying){++copies, fate, seed});
}

bool node_is_folder(const struct node *node)
{
    return node->folder;
}

int64_t node_changed(const struct node *node)
{
    return node->changed;
}

void node_sync(struct node *node)
{
    if (node->folder || node->forgot) {
        for (size_t i = 0; i < node->change_count; i++)
            apply(&node->durable, &node->changes[i]);
    } else {
        state_clear(&node->durable);
        node->durable = state_copy(&node->now);
    }
    clear_changes(node);
}

void node_forget_changes(struct node *node)
{
    node->forgot = true;
    clear_changes(node);
}

uint64_t node_usage(const struct node *node)
{
    uint64_t usage = blocks_in(node_size(node)) * NODE_BLOCK;
    for (size_t i = 0; i < node->now.name_count; i++)
        usage += node_usage(node->now.names[i].node);
    return usage;
}

uint64_t node_count(const struct node *node)
{
    uint64_t count = node->now.name_count;
    for (size_t i = 0; i < node->now.name_count; i++)
        count += node_count(node->now.names[i].node);
    return count;
}

uint64_t node_size(const struct node *file)
{
    return content_size(file->now.content);
}

size_t node_read(const struct node *file, uint8_t *bytes, size_t length, uint64_t at)
{
    length = at < node_size(file) ? smaller(length, node_size(file) - at) : 0;
    content_get(file->now.content, bytes, length, at);
    return length;
}

void node_write(struct node *file, const uint8_t *bytes, size_t length, uint64_t at)
{
    content_put(own_content_up_to(&file->now, at + length), bytes, length, at);
    add_change(file,
               (struct change){
                   .kind = CHANGE_WRITE, .at = at, .length = length, .after = file->now.content});
}

void node_truncate(struct node *file, uint64_t size)
{
    struct change change = {.kind = CHANGE_TRUNCATE, .at = size};
    apply(&file->now, &change);
    add_change(file, change);
}

void node_rot(struct node *file, const uint8_t *bytes, size_t length, uint64_t at)
{
    struct state *states[] = {&file->now, &file->durable};
    for (size_t i = 0; i < 2; i++)
        if (at + length <= content_size(states[i]->content))
            content_put(own_content_up_to(states[i], 0), bytes, length, at);
}

const char *node_name_at(const struct node *folder, size_t index)
{
    return index < folder->now.name_count ? folder->now.names[index].text : NULL;
}

struct node *node_find(const struct node *folder, const char *name)
{
    const struct name *found = state_find(&folder->now, name);
    return found ? found->node : NULL;
}

void node_rename(struct node *folder, const char *old_name, const char *new_name, struct node *node)
{
    struct change change = {.kind = CHANGE_RENAME, .new_name.node = new_name ? node : NULL};
    snprintf(change.old_name, NODE_NAME_MAX, "%s", old_name ? old_name : "");
    snprintf(change.new_name.text, NODE_NAME_MAX, "%s", new_name ? new_name : "");
    add_change(folder, change);
    apply(&folder->now, &change);
}
