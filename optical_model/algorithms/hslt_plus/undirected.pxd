cimport cython

cdef double _LEAST_EXCESS, _WRONG_WAY


@cython.final
cdef class Forest:
    cdef int[::1] first, heads, slot_fibres, ends, branches
    cdef const unsigned char[::1] usable
    cdef bint one_way
    cdef int[::1] terminal, degree, size, edges, place, order, feed, _log
    cdef double[::1] prices, costs, _limits, _spent
    cdef int nodes, fibres, trees, source, budgets, logged
    cdef double cost
    cdef object _request, _wavelengths

    @cython.locals(tree=int, at=int)
    cpdef list drafts(self)

    cdef int far(self, int fibre, int node) noexcept

    @cython.locals(at=int)
    cdef bint has(self, int tree, int node) noexcept

    cdef bint is_open(self, int tree, int node) noexcept
    cdef bint _may_light(self, int tree, int fibre, int tail, int head) noexcept
    cdef bint is_lit(self, int tree, int fibre) noexcept

    @cython.locals(slot=int)
    cdef int edge_at(self, int tree, int node, int skip) noexcept

    cdef void toggle(self, int tree, int fibre)
    cdef void toggle_terminal(self, int tree, int node)
    cdef void undo(self, int logged) noexcept

    @cython.locals(base=int)
    cdef int trim(self, int tree, int node)

    @cython.locals(at=int, count=int, slot=int)
    cdef int walk(self, int tree, int root, int behind) noexcept

    @cython.locals(tree=int, budget=int, at=int, arc=int)
    cdef double excess(self) noexcept

    cdef void _note(self, int entry)

    @cython.locals(base=int, change=int)
    cdef void _flip(self, int tree, int fibre) noexcept
