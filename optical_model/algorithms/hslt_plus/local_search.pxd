cimport cython

from optical_model.algorithms.hslt_plus.rewiring cimport Rewiring
from optical_model.algorithms.hslt_plus.undirected cimport Forest

cdef double _SLACK, _HEAT, _PENALTY, _TRANSFER, _SWAP, _TOLERANCE, _ANY_COST


@cython.final
cdef class Search:
    cdef public list unserved
    cdef Forest _forest
    cdef Rewiring _moves
    cdef double _unit, _excess
    cdef int _trees, _most_cuts, _pause_at
    cdef int[::1] _moving
    cdef object _pause
    cdef list _wavelengths, _reaching

    @cython.locals(end=int)
    cpdef void save_trees(self, int steps)

    cdef void _pause_now_and_then(self)

    @cython.locals(end=int)
    cpdef void save_cost(self, int steps, double least_possible)

    @cython.locals(at=int)
    cdef bint _drop_last_tree(self, int end)

    cdef bint _absorb(self, int end)
    cdef bint _insert_one(self)

    @cython.locals(other=int)
    cdef void _move(self, double heat)

    @cython.locals(at=int, tree=int)
    cdef bint _transfer(self, int giver, int taker, double most)

    cdef int _detach_branch(self, int tree, int count)

    @cython.locals(at=int)
    cdef int _detach(self, int tree, int root, int behind, int count)
