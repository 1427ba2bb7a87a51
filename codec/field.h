/* Arithmetic in GF(2^8) modulo 0x11d, for planning. Bulk data goes through a kernel instead. */
#ifndef CLRGC_FIELD_H
#define CLRGC_FIELD_H

#include <stddef.h>
#include <stdint.h>

#define FIELD_NO_PIVOT SIZE_MAX

/* Must precede the others. Any thread may call it, any number of times. */
void field_init(void);

uint8_t field_mul(uint8_t a, uint8_t b);
uint8_t field_two_to(size_t exponent);

/* sum += factor * row */
void field_add_multiple(uint8_t *sum, uint8_t factor, const uint8_t *row, size_t length);

/*
 * Gauss-Jordan elimination of a row-major matrix over its first `leading` columns. Rows keep their
 * places, and pivots[row] is the column of the row's leading one or FIELD_NO_PIVOT. The pivots lie
 * in the earliest independent rows and columns. Returns their number.
 */
size_t field_reduce(uint8_t *cells, size_t rows, size_t columns, size_t leading, size_t *pivots);

#endif
