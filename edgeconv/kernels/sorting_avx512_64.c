/* quicksort.h for 64-bit keys with AVX-512. */
#include "sorting.h"

#ifdef __x86_64__
#define QUICKSORT sort_64_with_avx512
typedef uint64_t Key;
enum { KEY_BITS = 64 };
#include "sorting_avx512.h"
#endif
