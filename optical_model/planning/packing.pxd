cimport cython

from optical_model.assignment.holders cimport Holders

cdef int _DRAWS


cdef class Packing(Holders):
    cdef public list places
    cdef public double unit, jitter
    cdef object _requests, _shapes, _rng
    cdef double[::1] _draws
    cdef dict _searches

    @cython.locals(arc=int, start=int)
    cpdef list cheapest(self, int demand, bint pushing)
