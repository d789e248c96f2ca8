cimport cython

from optical_model.search.trees cimport TreeSearch

cdef double _CROWDING, _LOOSE, _ONWARD, _HEIGHT, _NEVER, _TOLERANCE, _DARK


@cython.final
cdef class ElasticSearch:
    cdef TreeSearch _trees
    cdef tuple _counted
    cdef int _nodes, _arcs, _slots, _first
    cdef int[::1] _run, _tail, _works, _inputs, _outputs
    cdef double[::1] _length, _onward, _load, _ahead, _worth, _saving
    cdef double _best
    cdef list _masks, _steps
    cdef dict _least
    cdef object _signal

    @cython.locals(node=int, each=int)
    cpdef list cover(self, request, room, set wanted)

    @cython.locals(arc=int, slot=int, run=int, used=int, byte=int, bits=bytes, share=double)
    cdef void _see(self, list free)

    @cython.locals(node=int, source=int, worth=double, best=double)
    cdef object _best_branch(self, request, list nodes, double least)

    @cython.locals(at=int)
    cdef void _set_limits(self, request, signal)

    @cython.locals(node=int, first=int, size=int, branch=int, _=int, left=double, leading=double)
    cdef void _try_runs(self, int source, int width, double worth, int count)

    @cython.locals(arc=int, base=int, run=int, loose=int, onward=int, node=int, snug=bint)
    cdef bint _price(self, int first, int width) noexcept

    @cython.locals(at=int)
    cdef void _keep(self, int branch, int first)
