cimport cython

# A mask can have thousands of bits, so it stays a Python integer.


@cython.final
cdef class Label:
    cdef readonly int node, fibre
    cdef readonly double cost
    cdef readonly tuple spent
    cdef readonly object mask, origin
    cdef readonly Label before

    @cython.locals(label=Label)
    cpdef list steps(self)


@cython.final
cdef class SegmentSearch:
    cdef list _adjacent, _masks, _costs
    cdef object _prices
    cdef double[::1] _limits
    cdef int _budgets
    cdef readonly bint was_crowded

    @cython.locals(label=Label, onward=Label, head=int, fibre=int, order=long)
    cpdef dict spread(self, list starts, closed, goals, double most)

    @cython.locals(arc=int, budget=int, amount=double, onward=Label)
    cdef Label _step(self, Label label, int head, int fibre)

    @cython.locals(other=Label, budget=int)
    cdef bint _is_new(self, Label label, list others) except -1
