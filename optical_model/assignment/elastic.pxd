cimport cython

from optical_model.assignment.branches cimport Market

cdef double _CROWDING, _LOOSE, _ONWARD, _HEIGHT


cdef class Spectrum(Market):
    cdef int _nodes
    cdef int[::1] _run, _tail, _works, _inputs, _outputs
    cdef double[::1] _length, _onward
    cdef list _masks, _seen
    cdef object _room

    cpdef void take(self, draft)

    @cython.locals(arc=int, slot=int, run=int, used=int, byte=int, bits=bytes, share=double, free=list)
    cdef void refresh(self)

    @cython.locals(arc=int, base=int, run=int, loose=int, onward=int, node=int, snug=bint)
    cdef bint price(self, int first, int width) except -1
