cimport cython

from optical_model.search.trees cimport TreeSearch

cdef double _NEVER, _TOLERANCE


cdef class Market:
    cdef public int arcs, slots
    cdef double height, infinite
    cdef double[::1] load, prices, rebates
    cdef int[::1] owners
    cdef public bint has_owners

    cdef void refresh(self)
    cdef bint price(self, int first, int width) except -1
    cpdef void take(self, draft)


@cython.final
cdef class BranchSearch:
    cdef TreeSearch _trees
    cdef Market _market
    cdef tuple _counted
    cdef int _nodes, _first
    cdef double[::1] _ahead, _worth, _saving
    cdef double _best
    cdef list _steps
    cdef dict _least
    cdef object _signal, _pause

    @cython.locals(node=int, each=int)
    cpdef list cover(self, request, Market market, set wanted)

    @cython.locals(node=int, source=int, worth=double, best=double)
    cdef object _best_branch(self, request, list nodes, double least)

    @cython.locals(at=int)
    cdef void _set_limits(self, request, signal)

    @cython.locals(node=int, first=int, size=int, branch=int, _=int, left=double, leading=double)
    cdef void _try_runs(self, int source, int width, double worth, int count)

    @cython.locals(at=int)
    cdef void _keep(self, int branch, int first)
