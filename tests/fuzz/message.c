/* A request to the daemon is refused with a reason, or survives being encoded again. */
#include "fs/control/message.h"
#include "tests/fuzz/fuzz.h"

static bool same_path(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 && (a[0] == '/' || message_is_member_id(a)) : a == b;
}

static bool same_name(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct message_page page;
    struct message message, again;
    struct problem why = {""};
    if (message_decode((const char *)data, size, &message, &why)) {
        assert(why.text[0]);
        return 0;
    }

    assert(message_decode(page.bytes, message_encode(&message, page.bytes), &again, &why) == 0);
    assert(again.verb == message.verb && again.force == message.force);
    assert(same_path(again.path, message.path) && same_path(again.new_path, message.new_path));
    assert(!message.new_path || message.new_path[0] == '/');
    assert(memcmp(&again.layout, &message.layout, sizeof again.layout) == 0);
    assert(same_name(again.name, message.name) && same_name(again.new_name, message.new_name));
    assert(memcmp(&again.place, &message.place, sizeof again.place) == 0);
    assert(memcmp(&again.schedule, &message.schedule, sizeof again.schedule) == 0);
    return 0;
}
