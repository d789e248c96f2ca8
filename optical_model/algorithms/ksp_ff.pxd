# A mask can have thousands of bits, so it stays a Python integer.
cimport cython

@cython.locals(deadline=double)
cdef _lightpaths(request, bint by_hops, bint lowest_slot)

@cython.locals(tried=int, first=int, is_late=bint)
cdef _lightpath(request, room, node, bint by_hops, bint lowest_slot, double deadline)

cdef _paths(request, node, bint by_hops)

@cython.locals(total=double, arc=int)
cdef _narrowest(request, path, list noise)

cdef _draft(request, tuple fit, set wanted)
