/* quicksort.h for 32-bit keys with AVX-512. */
#include "sorting.h"

#ifdef __x86_64__
#define QUICKSORT sort_32_with_avx512
typedef uint32_t Key;
enum { KEY_BITS = 32 };
#include "sorting_avx512.h"
#endif
