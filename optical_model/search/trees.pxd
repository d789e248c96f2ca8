cimport cython

from optical_model.search.paths cimport PathSearch


@cython.final
cdef class TreeSearch:
    cdef PathSearch paths
    cdef int nodes, size, _budgets
    cdef int[::1] wanted, order, parent, arc, branch, _splits, _outputs, _way
    cdef double[::1] _spent
    cdef double added

    @cython.locals(budget=int)
    cdef void begin(self, int source) noexcept

    @cython.locals(node=int, at=int, label=int, budget=int)
    cdef int extend(self, double most) except -2

    cdef tuple step(self, int node)

    @cython.locals(hops=int, at=int, tail=int, head=int, budget=int)
    cdef void _attach(self, int label) noexcept
