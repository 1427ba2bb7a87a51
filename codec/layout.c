/* Checks a layout, and works out its geometry. */
#include "codec/layout.h"

#include <errno.h>
#include <stdlib.h>

#define MAX_ALPHA 1024

const char *clrgc_family_name(enum clrgc_family family)
{
    switch (family) {
    case CLRGC_RGC:
        return "rgc";
    case CLRGC_MSR:
        return "msr";
    }
    return NULL;
}

static const char *measure_rgc(const struct clrgc_layout *layout, struct geometry *geometry)
{
    unsigned q = layout->d - layout->k + 1, width = 2 * q;

    /* With a larger q, or a smaller k for q = 3, some of the equations follow from the others. */
    if (q < 2 || width > LAYOUT_MAX_WIDTH)
        return "rgc needs d = k + 1 or d = k + 2";
    if (q == 2 && layout->k < 5)
        return "rgc needs k of at least 5";
    if (q == 3 && layout->k < 9)
        return "rgc with d = k + 2 needs k of at least 9";
    if (layout->n - layout->k > width)
        return "rgc needs n - k of at most 2(d - k + 1)";

    unsigned sections = (layout->k + width - 1) / width + 1;
    *geometry = (struct geometry){.width = width,
                                  .sections = sections,
                                  .first = width * (sections - 1) - layout->k,
                                  .end = width * sections,
                                  .checks = width,
                                  .nodal = q};
    return NULL;
}

static const char *measure_msr(const struct clrgc_layout *layout, struct geometry *geometry)
{
    unsigned s = layout->d - layout->k + 1;

    if (s > LAYOUT_MAX_WIDTH)
        return "msr needs d - k + 1 of at most 6";
    *geometry = (struct geometry){.width = s,
                                  .sections = (layout->n + s - 1) / s,
                                  .end = layout->n,
                                  .checks = layout->n - layout->k};
    return NULL;
}

static unsigned node_size(const struct geometry *geometry)
{
    return geometry->planes / geometry->width * (geometry->width - geometry->nodal);
}

bool layout_stores(const struct geometry *geometry, unsigned node, unsigned digit)
{
    unsigned width = geometry->width, ahead = (digit + width - node % width) % width;

    return !geometry->nodal || (ahead >= 1 && ahead <= width - geometry->nodal);
}

unsigned layout_helper_reads(const struct geometry *geometry, unsigned helper, unsigned lost)
{
    unsigned width = geometry->width;

    if (helper / width != lost / width)
        return node_size(geometry) / width;
    if (layout_stores(geometry, helper, lost % width))
        return geometry->planes / width;
    return node_size(geometry);
}

static int ascending(const void *a, const void *b)
{
    return (int)*(const unsigned *)a - (int)*(const unsigned *)b;
}

/* Shortening and puncturing make some nodes dearer than others: this is the dearest. */
static unsigned repair_reads(const struct clrgc_layout *layout, const struct geometry *geometry)
{
    unsigned end = geometry->first + layout->n, most = 0;

    for (unsigned lost = geometry->first; lost < end; lost++) {
        unsigned reads[LAYOUT_MAX_NODES], count = 0, sum = 0;

        for (unsigned helper = geometry->first; helper < end; helper++)
            if (helper != lost)
                reads[count++] = layout_helper_reads(geometry, helper, lost);
        qsort(reads, count, sizeof(*reads), ascending);
        for (unsigned i = 0; i < count && i < layout->d; i++)
            sum += reads[i];
        if (sum > most)
            most = sum;
        if (!geometry->nodal)
            break;
    }
    return most;
}

const char *layout_measure(const struct clrgc_layout *layout, struct geometry *geometry,
                           struct clrgc_shape *shape)
{
    if (!layout || !shape)
        return "an argument is NULL";
    if (!clrgc_family_name(layout->family))
        return "the code must be rgc or msr";
    if (layout->n > LAYOUT_MAX_NODES)
        return "n must be at most 255";
    if (layout->k < 1 || layout->k >= layout->n)
        return "k must be at least 1 and less than n";
    if (layout->d < layout->k || layout->d >= layout->n)
        return "d must be at least k and less than n";

    bool rgc = layout->family == CLRGC_RGC;
    const char *why = rgc ? measure_rgc(layout, geometry) : measure_msr(layout, geometry);
    if (why)
        return why;

    /* This limit also keeps s * n of msr within the field. */
    geometry->planes = 1;
    for (unsigned section = 0; section < geometry->sections; section++) {
        geometry->planes *= geometry->width;
        if (node_size(geometry) > MAX_ALPHA)
            return "a node would have more than 1024 sub-chunks";
    }
    shape->alpha = node_size(geometry);
    shape->beta = shape->alpha / (layout->d - layout->k + 1);
    shape->data = (layout->k - 2 * geometry->nodal) * shape->alpha;
    shape->repair_reads = repair_reads(layout, geometry);
    return NULL;
}

int clrgc_layout_shape(const struct clrgc_layout *layout, struct clrgc_shape *shape,
                       const char **why)
{
    struct geometry geometry;
    const char *broken = layout_measure(layout, &geometry, shape);

    if (why)
        *why = broken;
    return broken ? -EINVAL : 0;
}
