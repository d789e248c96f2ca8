cimport cython

from optical_model.search.heap cimport Heap

cdef int _NONE
cdef double _FAR


@cython.final
cdef class PathSearch:
    cdef int[::1] _first, _heads, _fibres, _goal, _closed, _seen, _excluded, _settled
    cdef int[::1] node, parent, fibre, _earlier, owners
    cdef double[::1] prices, ahead, limits, _costs, spent, rebates
    cdef bint has_owners
    cdef int _budgets, _arcs, _search, _labels, _restriction
    cdef bytes _usable, _every_arc
    cdef double cost, _most
    cdef Heap _heap

    cpdef void restrict(self, bytes usable, set excluded)

    @cython.locals(node=int, label=int, slot=int, arc=int)
    cpdef list fewest_hops(self, starts, goals, set closed, bint upstream)

    @cython.locals(node=int, label=int, budget=int)
    cpdef list cheapest(self, dict starts, spent, goals, set closed)

    cdef void begin(self) noexcept
    cdef void allow(self, bytes usable) noexcept
    cdef void exclude(self, int fibre) noexcept
    cdef bint is_excluded(self, int fibre) noexcept
    cdef void want(self, int node) noexcept
    cdef void close(self, int node) noexcept
    cdef int start(self, int node)

    @cython.locals(label=int)
    cdef int run(self, double most) except -2

    @cython.locals(node=int, slot=int, tail=int)
    cdef void distances_to(self, list goals, double[::1] prices, double[::1] distance)

    cdef void _begin(self, goals)
    cdef bint _may_use(self, int arc) noexcept
    cdef int _label(self, int node, int parent, int fibre)

    @cython.locals(slot=int, arc=int, owner=int)
    cdef void _settle(self, int label, double cost)

    @cython.locals(budget=int)
    cdef bint _spend(self, int label, int arc) noexcept

    @cython.locals(budget=int, other=int)
    cdef bint _is_dominated(self, int label) noexcept

    cdef list _path(self, int label)


cdef int _checked(int index, int size) except -1
