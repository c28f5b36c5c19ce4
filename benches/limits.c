/* The limits of one core. Prints {"gflops": fused multiply-adds counted twice, "gbytes": in-place update beyond the cache}. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

typedef double Vector __attribute__((vector_size(64)));
enum { CHAINS = 12, ROUNDS = 20000000, LENGTH = 1 << 26, TRIES = 5 };

static double gflops(void) {
    volatile double seed = 1e-9;
    Vector chains[CHAINS];
    for (int k = 0; k < CHAINS; k++) chains[k] = (Vector){0} + k * seed;
    const Vector factor = (Vector){0} + (1 - seed), step = (Vector){0} + seed;
    const double start = omp_get_wtime();
    for (int round = 0; round < ROUNDS; round++)
        for (int k = 0; k < CHAINS; k++) chains[k] = chains[k] * factor + step;
    for (int k = 0; k < CHAINS; k++)
        for (int lane = 0; lane < 8; lane++) seed += chains[k][lane];
    return 2.0 * 8 * CHAINS * ROUNDS / (omp_get_wtime() - start) / 1e9;
}

static double gbytes(double *values) {
    const double start = omp_get_wtime();
    for (long k = 0; k < LENGTH; k++) values[k] += 1;
    __asm__ volatile("" : : "r"(values) : "memory");
    return 16.0 * LENGTH / (omp_get_wtime() - start) / 1e9;
}

int main(void) {
    double *values = calloc(LENGTH, sizeof *values), flops = 0, bytes = 0;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        const double these_flops = gflops(), these_bytes = gbytes(values);
        if (these_flops > flops) flops = these_flops;
        if (these_bytes > bytes) bytes = these_bytes;
    }
    printf("{\"gflops\": %.1f, \"gbytes\": %.1f}\n", flops, bytes);
}
