cimport cython

from optical_model.algorithms.hslt_plus.random_numbers cimport RandomNumbers
from optical_model.algorithms.hslt_plus.undirected cimport Forest
from optical_model.search.heap cimport Heap

cdef int _JOINS_PER_MOVE
cdef double _EJECT, _JITTER


@cython.final
cdef class Rewiring:
    cdef int steps, _move, _search, _loose
    cdef RandomNumbers rng
    cdef bint _downstream
    cdef double _slack
    cdef int[::1] _banned, _ends, _seen, _via
    cdef double[::1] _distance
    cdef Forest _forest
    cdef Heap _heap

    @cython.locals(_=int, pieces=int, rival=int)
    cdef bint rewire(self, int tree, int newcomer, int cuts, double most)

    @cython.locals(degree=int)
    cdef int _next_cut(self, int tree) noexcept

    cdef void _cut(self, int tree, int fibre)
    cdef void _cut_from(self, int tree, int node, int fibre)
    cdef void _push_end(self, int node) noexcept

    @cython.locals(at=int, full=int)
    cdef int _path_out(self, int tree, int start, double most)

    @cython.locals(slot=int, known=bint, arc=int)
    cdef void _reach_out(self, int tree, int node, double room)
