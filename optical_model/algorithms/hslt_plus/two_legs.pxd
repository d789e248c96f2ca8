cimport cython

from optical_model.search.paths cimport PathSearch

cdef int _NONE


@cython.final
cdef class TwoLegs:
    cdef readonly int nodes, trees, members
    cdef int[::1] node_of, state
    cdef double[::1] lengths
    cdef PathSearch paths
    cdef int _source, _budgets, _sizes, _legs, _homes, _steps
    cdef bint _node_disjoint
    cdef list _usable
    cdef int[::1] _splits, _first, _fibres, _first_near, _near, _head
    cdef int[::1] _clear, _outputs, _marked, _way
    cdef double[::1] _costs, _spent

    cdef int size(self, int tree) noexcept
    cpdef int leg(self, int tree) noexcept
    cdef int home(self, int leg, int member) noexcept
    cdef int head(self, int tree, int at) noexcept

    @cython.locals(at=int)
    cdef double length(self, int tree) noexcept

    @cython.locals(at=int, label=int)
    cdef double offer(self, int tree, int leg, int member, double most) except -2

    @cython.locals(at=int)
    cdef double accept(self, int tree, int leg, int member) noexcept

    cdef void drop(self, int leg, int member) noexcept

    @cython.locals(at=int, member=int)
    cdef void drop_from(self, int tree, int root) noexcept

    @cython.locals(at=int, member=int, kept=int)
    cdef void trim(self, int tree) noexcept

    @cython.locals(at=int, slot=int)
    cdef void _exclude_near(self, int tree, int goal) noexcept

    @cython.locals(at=int, budget=int)
    cdef void _survey(self, int tree) noexcept

    @cython.locals(budget=int)
    cdef void _start(self, int node)
