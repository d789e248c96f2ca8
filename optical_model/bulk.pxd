# A mask can have thousands of bits, so it stays a Python integer.

cdef class Light:
    cdef readonly list runs
    cdef readonly object regenerators
    cdef readonly long spectrum
    cdef object _make_forest, _forest


cdef class BulkRouter:
    cdef readonly object network, algorithm
    cdef object _limits, _is_plugin, _unicast, _whole, _graph_without
    cdef dict _patterns, _diagnoses

    cpdef request(self, members, gbps=*)
    cpdef admit(self, request)
    cpdef Light light(self, request, solution, why_unprotected)
    cpdef release(self, Light light)
    cdef _light_path(self, request, fit)
    cpdef Light take(self, Light light)
