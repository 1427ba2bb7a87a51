/* The kernel on ISA-L, and the choice among the kernels. */
#include "codec/kernel.h"

#include <errno.h>
#include <isa-l/erasure_code.h>

/* The form of the tables depends on ISA-L's version and on the CPU, so only ISA-L makes them. */
static void multiply_isal(const struct kernel_job *job)
{
    ec_init_tables((int)job->columns, (int)job->rows, (uint8_t *)job->cells, job->tables);
    ec_encode_data((int)job->length, (int)job->columns, (int)job->rows, job->tables, job->inputs,
                   job->outputs);
}

int kernel_choose(enum clrgc_kernel name, const struct kernel **kernel)
{
    static const struct kernel isal = {multiply_isal};
    const struct kernel *avx512 = kernel_gfni_avx512(), *avx2 = kernel_gfni_avx2();
    const struct kernel *gfni = avx512 ? avx512 : avx2;

    switch (name) {
    case CLRGC_KERNEL_AUTO:
        *kernel = gfni ? gfni : &isal;
        break;
    case CLRGC_KERNEL_ISAL:
        *kernel = &isal;
        break;
    case CLRGC_KERNEL_GFNI:
        *kernel = gfni;
        break;
    case CLRGC_KERNEL_GFNI_AVX2:
        *kernel = avx2;
        break;
    default:
        return -EINVAL;
    }
    return *kernel ? 0 : -ENOTSUP;
}
