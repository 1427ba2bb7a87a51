/* GF(2^8) modulo 0x11d bit by bit, sharing nothing with the codec or with ISA-L. */
#ifndef TESTS_CODEC_TWIN_H
#define TESTS_CODEC_TWIN_H

#include <stdint.h>

static inline uint8_t twin_mul(unsigned a, unsigned b)
{
    unsigned product = 0;

    for (; b; b >>= 1, a = a << 1 ^ (a & 0x80 ? 0x11d : 0))
        product ^= b & 1 ? a : 0;
    return (uint8_t)product;
}

static inline uint8_t twin_power(uint8_t base, unsigned exponent)
{
    uint8_t power = 1;

    for (; exponent; exponent >>= 1, base = twin_mul(base, base))
        power = exponent & 1 ? twin_mul(power, base) : power;
    return power;
}

#endif
