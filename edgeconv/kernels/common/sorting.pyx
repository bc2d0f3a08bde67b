"""NumPy's sorts of unsigned keys, for kernels that call them once for every few rows."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint32_t, uint64_t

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

cnp.import_array()
cdef NumpySort numpy_32 = <NumpySort>numpy_sort(cnp.NPY_UINT32)
cdef NumpySort numpy_64 = <NumpySort>numpy_sort(cnp.NPY_UINT64)
cdef NumpySort numpy_reals = <NumpySort>numpy_sort(cnp.NPY_FLOAT64)


cdef void sort_32(uint32_t *keys, int64_t size) noexcept nogil:
    numpy_32(keys, size, NULL)


cdef void sort_64(uint64_t *keys, int64_t size) noexcept nogil:
    numpy_64(keys, size, NULL)


cdef void sort_reals(uint64_t *keys, int64_t size) noexcept nogil:
    # For the bits of positive, normal float64. Those order as the integers do, and AVX2 sorts them faster.
    numpy_reals(keys, size, NULL)
