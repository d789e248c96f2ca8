cimport cython


@cython.final
cdef class Heap:
    cdef int size
    cdef double key
    cdef double[::1] _keys
    cdef int[::1] _items

    @cython.locals(at=int, parent=int)
    cdef void push(self, double key, int item)

    @cython.locals(at=int, child=int)
    cdef int pop(self) noexcept

    cdef bint _precedes(self, int at, double key, int item) noexcept
