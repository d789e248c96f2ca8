cimport cython

from optical_model.assignment.branches cimport Market

cdef int _FREE, _TAKEN


cdef class Holders(Market):
    cdef public bint pushing
    cdef public double[::1] weight
    cdef bint _shared, _fixed
    cdef int[::1] _holder, _head
    cdef list _taken

    cpdef void begin(self)
    cpdef void weigh(self, int holder, double more)

    @cython.locals(arc=int, slot=int)
    cpdef void mark(self, list arcs, int first, int width, int holder)

    @cython.locals(arc=int, slot=int, found=set)
    cpdef set holders_of(self, list arcs, int first, int width)

    cpdef list holders(self, list place)

    @cython.locals(arc=int)
    cdef bint price(self, int first, int width) except -1

    @cython.final
    @cython.locals(holders="int[::1]", owners="int[::1]", arc=int, holder=int, is_held=int)
    @cython.locals(weight="double[::1]", load="double[::1]", prices="double[::1]")
    @cython.locals(rebates="double[::1]", base=int, barred=double, never=double)
    cdef void _price_slot(self, int slot) noexcept

    cpdef void take(self, draft)
    cdef double toll(self, int arc, int first, int width) noexcept

    @cython.locals(arcs="int[::1]", width=int, first=int, at=int, best=int, barred=object)
    cpdef tuple fit(self, list shape)

    @cython.final
    @cython.locals(slot=int, holder=int, last=int, price=double)
    cdef inline double _price_on(self, int arc, int first, int width) noexcept

    @cython.locals(arc=int)
    cdef void _keep_off(self, draft)
