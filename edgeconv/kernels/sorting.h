/* The vectorised sorts. Each is quicksort.h, compiled with the steps of one instruction set and one width of key. */
#pragma once
#include <stdint.h>

/* The form of NumPy's sorts, which take over where pivots keep failing. */
typedef int (*Sort)(void *keys, intptr_t size, void *unused);

#ifdef __x86_64__
void start_avx2_sort(void);
void start_avx2_real_sort(void);
void sort_32_with_avx2(uint32_t *keys, int64_t size, Sort fallback);
void sort_reals_with_avx2(uint64_t *keys, int64_t size, Sort fallback);
void sort_32_with_avx512(uint32_t *keys, int64_t size, Sort fallback);
void sort_64_with_avx512(uint64_t *keys, int64_t size, Sort fallback);
#define supports(instructions) __builtin_cpu_supports(instructions)
#else
#define start_avx2_sort() ((void)0)
#define start_avx2_real_sort() ((void)0)
#define sort_32_with_avx2(keys, size, fallback) ((void)0)
#define sort_reals_with_avx2(keys, size, fallback) ((void)0)
#define sort_32_with_avx512(keys, size, fallback) ((void)0)
#define sort_64_with_avx512(keys, size, fallback) ((void)0)
#define supports(instructions) 0
#endif

#define has_avx2() supports("avx2")
#define has_avx512() (supports("avx512f") && supports("bmi2"))
