/* The loops of kernel_gfni.c, which includes this once for each size of vector. */

/*
 * Takes `lanes` vectors of every input at a time, from `at` for as long as they fit. `rows` and
 * `lanes` are constants once it is inlined, which keeps all sums in registers.
 */
static inline __attribute__((always_inline)) TARGET size_t
NAMED(sweep)(const struct kernel_job *job, size_t at, size_t rows, size_t lanes)
{
    const size_t columns = job->columns, length = job->length;
    uint8_t *const *inputs = job->inputs;

    for (; at + lanes * sizeof(VECTOR) <= length; at += lanes * sizeof(VECTOR)) {
        const long long *table = job->tables;
        VECTOR sums[KERNEL_MAX_ROWS * 4];

#pragma GCC unroll 32
        for (size_t i = 0; i < rows * lanes; i++)
            sums[i] = (VECTOR){0};
        for (size_t column = 0; column < columns; column++, table += rows) {
            const VECTOR *input = (const VECTOR *)(inputs[column] + at);

#pragma GCC unroll 4
            for (size_t line = 0; line < lanes * sizeof(VECTOR); line += KERNEL_CACHE_LINE)
                __builtin_prefetch((const uint8_t *)input + READ_AHEAD + line);
#pragma GCC unroll 8
            for (size_t row = 0; row < rows; row++) {
                VECTOR factor = SPREAD(table[row]);

                /* Keeps it in a register: Clang 14 gets a broadcast operand's offset wrong. */
                __asm__("" : "+v"(factor));
#pragma GCC unroll 4
                for (size_t lane = 0; lane < lanes; lane++)
                    sums[row * lanes + lane] ^= AFFINE(input[lane], factor, 0);
            }
        }
#pragma GCC unroll 32
        for (size_t i = 0; i < rows * lanes; i++)
            ((VECTOR *)(job->outputs[i / lanes] + at))[i % lanes] = sums[i];
    }
    return at;
}

static inline __attribute__((always_inline)) TARGET size_t
NAMED(sweep_rows)(const struct kernel_job *job, size_t rows)
{
    size_t lanes = 4 * rows + 6 <= REGISTERS ? 4 : 2 * rows + 4 <= REGISTERS ? 2 : 1;

    return NAMED(sweep)(job, NAMED(sweep)(job, 0, rows, lanes), rows, 1);
}

static TARGET size_t NAMED(sweep_all)(const struct kernel_job *job)
{
    switch (job->rows) {
    case 1:
        return NAMED(sweep_rows)(job, 1);
    case 2:
        return NAMED(sweep_rows)(job, 2);
    case 3:
        return NAMED(sweep_rows)(job, 3);
    case 4:
        return NAMED(sweep_rows)(job, 4);
    case 5:
        return NAMED(sweep_rows)(job, 5);
    case 6:
        return NAMED(sweep_rows)(job, 6);
    case 7:
        return NAMED(sweep_rows)(job, 7);
    default:
        return NAMED(sweep_rows)(job, KERNEL_MAX_ROWS);
    }
}

static void NAMED(multiply)(const struct kernel_job *job)
{
    make_tables(job);

    size_t done = NAMED(sweep_all)(job);
    if (done < job->length)
        multiply_tail(job, done);
}

#undef NAMED
#undef TARGET
#undef VECTOR
#undef REGISTERS
#undef SPREAD
#undef AFFINE
