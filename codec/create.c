/* Makes and frees a code: its tables, where its data lies, and its cache of plans. */
#include "codec/field.h"
#include "codec/fronts.h"
#include "codec/plan_cache.h"

#include <errno.h>
#include <stdlib.h>

#define CACHE_BYTES ((size_t)32 << 20)

int clrgc_code_new(const struct clrgc_layout *layout, enum clrgc_kernel kernel,
                   struct clrgc_code **code)
{
    struct clrgc_code measured = {0};

    if (!code)
        return -EINVAL;
    *code = NULL;
    if (layout_measure(layout, &measured.geometry, &measured.shape))
        return -EINVAL;
    measured.layout = *layout;
    field_init();

    int error = kernel_choose(kernel, &measured.kernel);
    if (error)
        return error;

    struct clrgc_code *made = malloc(sizeof(*made));
    if (!made)
        return -ENOMEM;
    *made = measured;
    made->cache = plan_cache_new(CACHE_BYTES);
    error = made->cache ? code_make_tables(made) : -ENOMEM;
    if (!error && made->geometry.nodal)
        error = fronts_find_data(made, made->data);
    if (error)
        clrgc_code_free(made);
    else
        *code = made;
    return error;
}

void clrgc_code_free(struct clrgc_code *code)
{
    if (!code)
        return;
    plan_cache_free(code->cache);
    code_free_tables(code);
    free(code);
}

const uint32_t *clrgc_data_indices(const struct clrgc_code *code)
{
    return code ? code->data : NULL;
}
