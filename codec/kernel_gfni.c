/*
 * GFNI multiplies modulo 0x11b only. But multiplying by a constant is linear in any field, so its
 * affine instruction does the job, given the constant as a matrix of 8 by 8 bits.
 */
#include "codec/kernel.h"

#ifdef __x86_64__

#include "codec/field.h"

#include <immintrin.h>
#include <pthread.h>
#include <stdbool.h>

/* Many inputs at once and short ranges are more than the CPU's own prefetcher keeps up with. */
#define READ_AHEAD 512

static uint64_t bit_matrices[256];

static void fill_bit_matrices(void)
{
    field_init();
    for (unsigned factor = 0; factor < 256; factor++) {
        for (unsigned from = 0; from < 8; from++) {
            uint64_t image = field_mul((uint8_t)factor, (uint8_t)(1U << from));

            for (unsigned to = 0; to < 8; to++)
                bit_matrices[factor] |= (image >> to & 1) << (8 * (7 - to) + from);
        }
    }
}

/* Column-major, the order in which the loops use them. */
static void make_tables(const struct kernel_job *job)
{
    uint64_t *table = job->tables;

    for (size_t column = 0; column < job->columns; column++)
        for (size_t row = 0; row < job->rows; row++)
            *table++ = bit_matrices[job->cells[row * job->columns + column]];
}

static void multiply_tail(const struct kernel_job *job, size_t start)
{
    for (size_t row = 0; row < job->rows; row++) {
        for (size_t at = start; at < job->length; at++)
            job->outputs[row][at] = 0;
        for (size_t column = 0; column < job->columns; column++)
            field_add_multiple(job->outputs[row] + start, job->cells[row * job->columns + column],
                               job->inputs[column] + start, job->length - start);
    }
}

#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("gfni,avx512f,avx512bw")))
#define VECTOR __m512i_u
#define REGISTERS 32
#define SPREAD _mm512_set1_epi64
#define AFFINE _mm512_gf2p8affine_epi64_epi8
#include "codec/kernel_gfni_loops.h"

#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("gfni,avx2")))
#define VECTOR __m256i_u
#define REGISTERS 16
#define SPREAD _mm256_set1_epi64x
#define AFFINE _mm256_gf2p8affine_epi64_epi8
#include "codec/kernel_gfni_loops.h"

/* A compiler that gets these loops wrong would spoil data in silence, so each is tried first. */
static bool is_sound(const struct kernel *kernel)
{
    enum {
        COLUMNS = 3,
        LENGTH = 5 * 64
    };
    uint8_t bytes[COLUMNS + KERNEL_MAX_ROWS][LENGTH], *operands[COLUMNS + KERNEL_MAX_ROWS];
    uint64_t tables[COLUMNS * KERNEL_MAX_ROWS];
    struct kernel_job job = {0, COLUMNS, bytes[0], operands, operands + COLUMNS, LENGTH, tables};

    for (size_t i = 0; i < COLUMNS + KERNEL_MAX_ROWS; i++) {
        operands[i] = bytes[i];
        for (size_t at = 0; at < LENGTH; at++)
            bytes[i][at] = field_two_to(37 * i + at);
    }
    for (job.rows = 1; job.rows <= KERNEL_MAX_ROWS; job.rows++) {
        kernel->multiply(&job);
        for (size_t row = 0; row < job.rows; row++) {
            for (size_t at = 0; at < LENGTH; at++) {
                uint8_t sum = 0;

                for (size_t column = 0; column < COLUMNS; column++)
                    sum ^= field_mul(job.cells[row * COLUMNS + column], bytes[column][at]);
                if (sum != job.outputs[row][at])
                    return false;
            }
        }
    }
    return true;
}

static pthread_once_t probed = PTHREAD_ONCE_INIT;
static const struct kernel *usable_avx512, *usable_avx2;

static void probe(void)
{
    static const struct kernel avx512 = {multiply_avx512}, avx2 = {multiply_avx2};

    if (!__builtin_cpu_supports("gfni"))
        return;
    fill_bit_matrices();
    if (__builtin_cpu_supports("avx512bw") && is_sound(&avx512))
        usable_avx512 = &avx512;
    if (__builtin_cpu_supports("avx2") && is_sound(&avx2))
        usable_avx2 = &avx2;
}

const struct kernel *kernel_gfni_avx512(void)
{
    pthread_once(&probed, probe);
    return usable_avx512;
}

const struct kernel *kernel_gfni_avx2(void)
{
    pthread_once(&probed, probe);
    return usable_avx2;
}

#else

const struct kernel *kernel_gfni_avx512(void)
{
    return NULL;
}

const struct kernel *kernel_gfni_avx2(void)
{
    return NULL;
}

#endif
