cimport cython

cdef int _FEW


cdef class QuickDraws:
    cdef readonly object rng, random
    cdef object _bits

    cpdef choice(self, values)
    cpdef double exponential(self, double rate) except -1

    @cython.locals(first=long, second=long)
    cpdef list sample(self, long count, long size)

    @cython.locals(width=int, drawn=long)
    cdef long _below(self, long count) except -1
