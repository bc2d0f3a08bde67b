# NumPy's vectorised sorts, called without the cost of making an array for each row.

cimport numpy as cnp

ctypedef int (*Sort)(void *, cnp.npy_intp, void *) noexcept nogil

cdef extern from *:
    """
    static inline void *numpy_sort(int type) {
        PyArray_Descr *descr = PyArray_DescrFromType(type);
        void *sort = (void *)PyDataType_GetArrFuncs(descr)->sort[NPY_QUICKSORT];
        Py_DECREF(descr);
        if (!sort) PyErr_SetString(PyExc_ImportError, "this NumPy does not expose its sort functions");
        return sort;
    }
    """
    void *numpy_sort(int type) except NULL
