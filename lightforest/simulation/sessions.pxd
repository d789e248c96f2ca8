from lightforest.simulation.meter cimport Meter
from optical_model.bulk cimport BulkRouter, Light


cdef class Session:
    cdef public Light light
    cdef public long receivers
    cdef public object dark


cdef class Sessions:
    cdef BulkRouter _router
    cdef Meter _meter
    cdef object _network, _restoration, _regroom, _max_moves
    cdef dict _lit, _hurt

    cpdef Session open(self, double time, Light light, long receivers)
