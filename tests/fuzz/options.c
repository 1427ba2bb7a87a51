/* Mount options are refused with a reason, or leave settings that a volume can work with. */
#include "fs/control/options.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = must_have(strndup((const char *)data, size));
    struct mount_options options;
    struct problem why = {""};
    options_default(&options, size & 2);
    if (options_parse(&options, text, size & 1, &why) == 0) {
        assert(options.volume.memory >= VOLUME_MIN_MEMORY && options.volume.hang_ms > 0);
        assert(options.volume.read_only || !options.volume.rescue);
        assert(options.hook[0] == '\0' || options.hook[0] == '/');
    } else {
        assert(why.text[0]);
    }
    free(text);
    return 0;
}
