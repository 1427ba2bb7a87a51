/* Arithmetic in GF(2^8), on single values and small matrices. */
#include "codec/field.h"

#include <isa-l/erasure_code.h>
#include <pthread.h>

/* From this length on, a vector routine repays the making of its table. */
#define LONG_ROW 64

static uint8_t powers[255];
static uint8_t products[256][256];

static void fill_tables(void)
{
    powers[0] = 1;
    for (size_t i = 1; i < 255; i++)
        powers[i] = gf_mul(powers[i - 1], 2);
    for (size_t a = 0; a < 255; a++)
        for (size_t b = 0; b < 255; b++)
            products[powers[a]][powers[b]] = powers[(a + b) % 255];
}

void field_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, fill_tables);
}

uint8_t field_mul(uint8_t a, uint8_t b)
{
    return products[a][b];
}

uint8_t field_two_to(size_t exponent)
{
    return powers[exponent % 255];
}

void field_add_multiple(uint8_t *sum, uint8_t factor, const uint8_t *row, size_t length)
{
    if (length >= LONG_ROW) {
        uint8_t table[32];

        ec_init_tables(1, 1, &factor, table);
        ec_encode_data_update((int)length, 1, 1, 0, table, (uint8_t *)row, &sum);
        return;
    }
    for (size_t i = 0; i < length; i++)
        sum[i] ^= products[factor][row[i]];
}

size_t field_reduce(uint8_t *cells, size_t rows, size_t columns, size_t leading, size_t *pivots)
{
    size_t rank = 0;

    for (size_t row = 0; row < rows; row++) {
        uint8_t *own = cells + row * columns;
        size_t pivot = 0;

        while (pivot < leading && !own[pivot])
            pivot++;
        pivots[row] = pivot < leading ? pivot : FIELD_NO_PIVOT;
        if (pivot == leading)
            continue;
        rank++;

        const uint8_t *scaled = products[gf_inv(own[pivot])];
        for (size_t column = pivot; column < columns; column++)
            own[column] = scaled[own[column]];
        for (size_t other = 0; other < rows; other++) {
            uint8_t *from = cells + other * columns + pivot;

            if (other != row && *from)
                field_add_multiple(from, *from, own + pivot, columns - pivot);
        }
    }
    return rank;
}
