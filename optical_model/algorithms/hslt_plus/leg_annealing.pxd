cimport cython

from optical_model.algorithms.hslt_plus.random_numbers cimport RandomNumbers
from optical_model.algorithms.hslt_plus.two_legs cimport TwoLegs

cdef double _UNSERVED, _UNPROTECTED, _TREE, _ANY_LENGTH, _HEAT, _BOTH, _SECOND_BRANCH, _REORDER
cdef double _IN_REVERSE, _JITTER, _CALM, _CALM_JITTER, _TOLERANCE, _ANY_PRICE
cdef int _DRAWS


@cython.final
cdef class LegAnnealing:
    cdef readonly int trees, lacking
    cdef TwoLegs _legs
    cdef RandomNumbers _rng
    cdef object _pause
    cdef int _steps, _queued
    cdef double _tree_price, _unit, _length
    cdef double[::1] _draws
    cdef int[::1] _saved, _best, _queue, _lone, _member_at

    @cython.locals(end=int)
    cpdef void run(self, int steps)

    @cython.locals(at=int, tree=int)
    cdef bint _move(self, double most)

    cdef void _drop_branch(self, int leg) noexcept

    @cython.locals(tree=int, at=int, member=int, other=int)
    cdef void _line_up(self, int leg) noexcept

    @cython.locals(low=int, high=int)
    cdef void _reorder(self) noexcept

    @cython.locals(at=int)
    cdef bint _put_back(self, int leg, double most)

    @cython.locals(arc=int)
    cdef void _draw_prices(self) noexcept

    @cython.locals(tree=int, best=int, latest=int)
    cdef int _cheapest(self, int leg, int member) except -2

    @cython.locals(at=int, first=int, tree=int)
    cdef int _open(self, int leg, int member) except -2

    @cython.locals(tree=int, leg=int, member=int, missing=double)
    cdef double _count(self) noexcept

    cdef double _rank(self, double cost) noexcept


cdef void _copy(int[::1] source, int[::1] target) noexcept
