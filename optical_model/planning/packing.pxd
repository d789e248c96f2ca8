cimport cython

from optical_model.assignment.branches cimport Market

cdef int _FREE, _DARK, _DRAWS


cdef class Packing(Market):
    cdef public list places
    cdef public double unit, jitter
    cdef object _requests, _shapes, _rng
    cdef bint _shared, _fixed, _pushing
    cdef int[::1] _holder, _head
    cdef double[::1] _weight, _draws
    cdef dict _searches
    cdef list _taken

    cpdef void weigh(self, int demand, double more)

    @cython.locals(arc=int, start=int)
    cpdef list cheapest(self, int demand, bint pushing)

    @cython.locals(arc=int, slot=int, first=int, width=int)
    cpdef list holders(self, list place)

    @cython.locals(arc=int)
    cdef bint price(self, int first, int width) except -1

    cpdef void take(self, draft)

    @cython.final
    @cython.locals(slot=int, holder=int, last=int, price=double)
    cdef inline double _price_on(self, int arc, int first, int width) noexcept

    @cython.locals(arcs="int[::1]", width=int, first=int, at=int, best=int, barred=object)
    cdef tuple _fit(self, list shape)

    @cython.locals(arc=int)
    cdef void _keep_off(self, draft)

    @cython.locals(arc=int, slot=int, first=int, width=int)
    cdef void _mark(self, list place, int holder)
