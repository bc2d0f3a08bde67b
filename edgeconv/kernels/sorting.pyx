"""Sorts unsigned keys in place, with the quicksort of sorting.h where the processor suits it, and else with NumPy's.

NumPy's takes longer with AVX2, and several times as long with the AVX-512 of AMD's Zen 4.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from "sorting.h" nogil:
    ctypedef void *Fallback "Sort"

    bint has_avx2()
    bint has_avx512()
    void start_avx2_sort()
    void start_avx2_real_sort()
    void sort_32_with_avx2(uint32_t *keys, int64_t size, Fallback fallback)
    void sort_reals_with_avx2(uint64_t *keys, int64_t size, Fallback fallback)
    void sort_32_with_avx512(uint32_t *keys, int64_t size, Fallback fallback)
    void sort_64_with_avx512(uint64_t *keys, int64_t size, Fallback fallback)

cdef extern from *:
    """
    /* Called directly, it spares the cost of making an array for each row. */
    static inline void *numpy_sort(int type) {
        PyArray_Descr *descr = PyArray_DescrFromType(type);
        void *sort = (void *)PyDataType_GetArrFuncs(descr)->sort[NPY_QUICKSORT];
        Py_DECREF(descr);
        if (!sort) PyErr_SetString(PyExc_ImportError, "this NumPy does not expose its sort functions");
        return sort;
    }
    """
    void *numpy_sort(int type) except NULL

ctypedef int (*NumpySort)(void *, cnp.npy_intp, void *) noexcept nogil

cdef enum Sorter:
    NUMPY, AVX2, AVX512

cnp.import_array()
start_avx2_sort()
start_avx2_real_sort()
cdef NumpySort numpy_32 = <NumpySort>numpy_sort(cnp.NPY_UINT32)
cdef NumpySort numpy_64 = <NumpySort>numpy_sort(cnp.NPY_UINT64)
cdef NumpySort numpy_reals = <NumpySort>numpy_sort(cnp.NPY_FLOAT64)
cdef Sorter best = AVX512 if has_avx512() else AVX2 if has_avx2() else NUMPY

SORTERS = ("numpy", "avx2", "avx512")[: best + 1]  # that this processor has


cdef inline void sort_32_with(Sorter sorter, uint32_t *keys, int64_t size) noexcept nogil:
    if sorter == AVX512:
        sort_32_with_avx512(keys, size, <Fallback>numpy_32)
    elif sorter == AVX2:
        sort_32_with_avx2(keys, size, <Fallback>numpy_32)
    else:
        numpy_32(keys, size, NULL)


cdef void sort_32(uint32_t *keys, int64_t size) noexcept nogil:
    sort_32_with(best, keys, size)


cdef void sort_64(uint64_t *keys, int64_t size) noexcept nogil:
    if best == AVX512:
        sort_64_with_avx512(keys, size, <Fallback>numpy_64)
    else:
        numpy_64(keys, size, NULL)


cdef inline void sort_reals_with(Sorter sorter, uint64_t *keys, int64_t size) noexcept nogil:
    if sorter == AVX512:
        sort_64(keys, size)
    elif sorter == AVX2:
        sort_reals_with_avx2(keys, size, <Fallback>numpy_reals)
    else:
        numpy_reals(keys, size, NULL)


cdef void sort_reals(uint64_t *keys, int64_t size) noexcept nogil:
    # For the bits of positive, normal float64. Those order as the integers do, and AVX2 sorts them faster.
    sort_reals_with(best, keys, size)


def sort_integers(int64_t[::1] values):
    """Sort signed integers in place. O(values log values)."""
    cdef uint64_t *keys = <uint64_t *>&values[0]
    flip_signs(keys, values.shape[0])
    sort_64(keys, values.shape[0])
    flip_signs(keys, values.shape[0])


cdef void flip_signs(uint64_t *keys, int64_t size) noexcept nogil:
    cdef int64_t i
    for i in range(size):
        keys[i] ^= <uint64_t>1 << 63


def sort_narrow(uint32_t[::1] keys, str sorter):
    """For the tests: sort in place with one of SORTERS."""
    sort_32_with(<Sorter><int>SORTERS.index(sorter), &keys[0], keys.shape[0])


def sort_wide(uint64_t[::1] keys, str sorter):
    """For the tests: sort the bits of positive, normal float64 in place with one of SORTERS."""
    sort_reals_with(<Sorter><int>SORTERS.index(sorter), &keys[0], keys.shape[0])
