cimport cython

cdef long long _MODULUS


@cython.final
cdef class RandomNumbers:
    cdef long long _state
    cdef double[::1] _exponential

    cdef double random(self) noexcept
    cdef int below(self, int count) noexcept
    cdef double exponential(self) noexcept
