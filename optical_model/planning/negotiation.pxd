cimport cython

from optical_model.planning.packing cimport Packing

cdef double _RISE, _MEMORY, _WARINESS


cdef class Negotiation(Packing):
    cdef int[::1] _count
    cdef double[::1] _history

    @cython.locals(first=int, width=int, slot=int, arc=int)
    cpdef bint is_settled(self, int demand)

    @cython.locals(at=int)
    cpdef void raise_prices(self)

    @cython.locals(arc=int)
    cdef bint price(self, int first, int width) except -1

    @cython.locals(slot=int, at=int, total=double)
    cdef double toll(self, int arc, int first, int width) noexcept

    @cython.locals(arc=int, slot=int, change=int)
    cpdef void mark(self, list arcs, int first, int width, int holder)

    @cython.locals(first=int, width=int, arc=int, total=double)
    cdef double _bill(self, list place)
