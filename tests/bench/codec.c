/*
 * The codec beside ISA-L's Reed-Solomon (12,8): one core, shards of 4 MiB, buffers cold.
 * The contenders take turns within each round, so that a disturbance meets them all.
 * With --small-reads it counts instead what the recovery of one sub-chunk reads.
 */
#include "codec/clrgc.h"
#include "fs/base/numbers.h"

#include <errno.h>
#include <isa-l/erasure_code.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define N 12
#define K 8
#define PAGE ((size_t)4096)
#define HUGE_PAGE ((size_t)2 << 20)
#define SHARD ((size_t)4 << 20)
#define STRIPES 6 /* far more than a last-level cache holds */
#define ROUNDS 15
#define MAX_SUBCHUNKS (N * 81)

enum task {
    ENCODE,  /* in bytes of data */
    REBUILD, /* node 0, in bytes rebuilt */
    DECODE,  /* the data of nodes 0 to 3, in bytes of data */
    TASKS,
};

struct contender {
    char name[40];
    struct clrgc_shape shape;
    struct clrgc_code *code; /* NULL for Reed-Solomon */
    struct clrgc_plan *plans[TASKS];
    double slowest_plan;
    double seconds[TASKS][ROUNDS];
};

static const struct clrgc_layout layouts[] = {
    {CLRGC_MSR, N, K, 9}, {CLRGC_MSR, N, K, 10}, {CLRGC_MSR, N, K, 11}, {CLRGC_RGC, N, K, 9}};

static const struct {
    enum clrgc_kernel kernel;
    const char *name;
} kernels[] = {{CLRGC_KERNEL_GFNI, "GFNI"},
               {CLRGC_KERNEL_GFNI_AVX2, "GFNI AVX2"},
               {CLRGC_KERNEL_ISAL, "ISA-L"}};

static const unsigned absent_nodes[TASKS] = {[REBUILD] = 1, [DECODE] = N - K};

static uint8_t reed_solomon_tables[TASKS][32 * K * (N - K)];

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void require(int error, const char *what)
{
    if (error) {
        fprintf(stderr, "cannot %s: %s\n", what, strerror(-error));
        exit(1);
    }
}

static void prepare_reed_solomon(void)
{
    uint8_t generator[N * K], helpers[K * K], inverse[K * K];

    gf_gen_cauchy1_matrix(generator, N, K);
    ec_init_tables(K, N - K, generator + K * K, reed_solomon_tables[ENCODE]);
    for (enum task task = REBUILD; task < TASKS; task++) {
        memcpy(helpers, generator + absent_nodes[task] * K, sizeof(helpers));
        require(gf_invert_matrix(helpers, inverse, K) ? -EDOM : 0, "invert a matrix");
        ec_init_tables(K, (int)absent_nodes[task], inverse, reed_solomon_tables[task]);
    }
}

static void run_reed_solomon(enum task task, uint8_t **shards)
{
    unsigned absent = absent_nodes[task];

    if (task == ENCODE)
        ec_encode_data(SHARD, K, N - K, reed_solomon_tables[task], shards, shards + K);
    else
        ec_encode_data(SHARD, K, (int)absent, reed_solomon_tables[task], shards + absent, shards);
}

static void make_plan(struct contender *contender, enum task task)
{
    uint32_t costs[N], wanted[MAX_SUBCHUNKS], count = absent_nodes[task] * contender->shape.alpha;

    for (unsigned node = 0; node < N; node++)
        costs[node] = node < absent_nodes[task] ? CLRGC_ABSENT : 1;
    for (uint32_t i = 0; i < count; i++)
        wanted[i] = i;

    double start = now();
    require(task == ENCODE ? clrgc_plan_encode(contender->code, &contender->plans[task])
                           : clrgc_plan_recover(contender->code, costs, wanted, count,
                                                &contender->plans[task]),
            "plan");
    double taken = now() - start;
    if (taken > contender->slowest_plan)
        contender->slowest_plan = taken;
}

static bool enter(struct contender *contender, const struct clrgc_layout *layout, size_t kernel)
{
    int error = clrgc_code_new(layout, kernels[kernel].kernel, &contender->code);

    if (error == -ENOTSUP)
        return false;
    require(error, "make a code");
    require(clrgc_layout_shape(layout, &contender->shape, NULL), "measure a layout");
    snprintf(contender->name, sizeof(contender->name), "%s (%u,%u,%u), %s",
             clrgc_family_name(layout->family), layout->n, layout->k, layout->d,
             kernels[kernel].name);
    for (enum task task = 0; task < TASKS; task++)
        make_plan(contender, task);
    return true;
}

static size_t subchunk_size(const struct contender *contender)
{
    return SHARD / contender->shape.alpha / PAGE * PAGE;
}

static double time_task(const struct contender *contender, enum task task, uint8_t *stripe)
{
    size_t alpha = contender->shape.alpha, size = subchunk_size(contender);
    uint8_t *subchunks[MAX_SUBCHUNKS];

    for (size_t i = 0; i < N * alpha; i++)
        subchunks[i] = stripe + i / alpha * SHARD + i % alpha * size;

    double start = now();
    if (contender->code)
        require(clrgc_plan_run(contender->plans[task], subchunks, size), "run a plan");
    else
        run_reed_solomon(task, subchunks);
    return now() - start;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median_speed(struct contender *contender, enum task task)
{
    size_t subchunks = task == REBUILD ? contender->shape.alpha : contender->shape.data;

    qsort(contender->seconds[task], ROUNDS, sizeof(double), ascending);
    return (double)(subchunks * subchunk_size(contender)) / contender->seconds[task][ROUNDS / 2] /
           (1 << 20);
}

static void report(struct contender *contenders, size_t count)
{
    printf("MiB/s, and the share of Reed-Solomon's speed; medians of %d rounds\n", ROUNDS);
    printf("%-28s%15s%15s%15s%10s\n", "", "encode", "rebuild one", "decode four", "plan, ms");
    for (struct contender *contender = contenders; contender < contenders + count; contender++) {
        printf("%-28s", contender->name);
        for (enum task task = 0; task < TASKS; task++)
            printf("%9.0f%6.2f", median_speed(contender, task),
                   median_speed(contender, task) / median_speed(contenders, task));
        if (contender->code)
            printf("%10.2f", contender->slowest_plan * 1e3);
        printf("\n");
    }
}

static void count_small_reads(struct contender *contender, int absent_count)
{
    size_t alpha = contender->shape.alpha, cases = 0, sum = 0, most = 0;

    for (unsigned absent = 0; absent < 1U << N; absent++) {
        uint32_t costs[N];

        if (__builtin_popcount(absent) != absent_count)
            continue;
        for (unsigned node = 0; node < N; node++)
            costs[node] = absent >> node & 1 ? CLRGC_ABSENT : 1;
        for (uint32_t index = 0; index < N * alpha; index++) {
            struct clrgc_plan *plan;
            size_t reads;

            if (costs[index / alpha] != CLRGC_ABSENT)
                continue;
            require(clrgc_plan_recover(contender->code, costs, &index, 1, &plan), "plan");
            clrgc_plan_reads(plan, &reads);
            clrgc_plan_release(plan);
            cases++;
            sum += reads;
            most = reads > most ? reads : most;
        }
    }
    printf("%8.1f%5zu", (double)sum / (double)cases, most);
}

static void leave(struct contender *contender)
{
    for (enum task task = 0; task < TASKS; task++)
        clrgc_plan_release(contender->plans[task]);
    clrgc_code_free(contender->code);
}

static int report_small_reads(void)
{
    printf("sub-chunks read for one, mean and worst, with 1 to %d nodes absent\n", N - K);
    for (size_t i = 0; i < COUNT(layouts); i++) {
        struct contender contender = {0};

        if (!enter(&contender, &layouts[i], COUNT(kernels) - 1))
            return 1;
        printf("%-28s", contender.name);
        for (int absent = 1; absent <= N - K; absent++)
            count_small_reads(&contender, absent);
        printf("\n");
        leave(&contender);
    }
    return 0;
}

int main(int argc, char **argv)
{
    static struct contender contenders[1 + COUNT(layouts) * COUNT(kernels)] = {
        {.name = "Reed-Solomon (12,8), ISA-L", .shape = {.alpha = 1, .data = K}}};
    bool huge = argc == 2 && !strcmp(argv[1], "--huge-pages");
    size_t count = 1, turn = 0, bytes = SHARD * STRIPES * N;

    if (argc == 2 && !strcmp(argv[1], "--small-reads"))
        return report_small_reads();
    if (argc > 1 && !huge) {
        fprintf(stderr, "usage: %s [--huge-pages | --small-reads]\n", argv[0]);
        return 2;
    }

    uint64_t *memory = aligned_alloc(HUGE_PAGE, bytes);
    require(memory ? 0 : -ENOMEM, "allocate the stripes");
    if (madvise(memory, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE) && huge)
        require(-errno, "ask for huge pages");
    for (size_t i = 0; i < bytes / sizeof(*memory); i++)
        memory[i] = i * i * 0x9e3779b97f4a7c15U;

    prepare_reed_solomon();
    for (size_t kernel = 0; kernel < COUNT(kernels); kernel++)
        for (size_t layout = 0; layout < COUNT(layouts); layout++)
            count += enter(&contenders[count], &layouts[layout], kernel);
    for (size_t round = 0; round < ROUNDS; round++)
        for (enum task task = 0; task < TASKS; task++)
            for (size_t i = 0; i < count; i++)
                contenders[i].seconds[task][round] = time_task(
                    &contenders[i], task, (uint8_t *)memory + turn++ % STRIPES * N * SHARD);
    report(contenders, count);

    for (size_t i = 0; i < count; i++)
        leave(&contenders[i]);
    free(memory);
    return 0;
}
