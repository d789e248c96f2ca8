cimport cython

from lightforest.simulation.meter cimport Meter
from lightforest.simulation.sessions cimport Sessions
from optical_model.bulk cimport BulkRouter, Light


cdef class Run:
    cdef readonly double now
    cdef readonly BulkRouter router
    cdef readonly Meter meter
    cdef BulkRouter _empty
    cdef readonly Sessions sessions
    cdef list _events
    cdef object _calls, _setting, _usual_gbps, _order, _cut, _fault_draws

    cpdef offer(self, tuple call)

    @cython.locals(time=double, duration=double, receivers=long, meter=Meter)
    cpdef settle(self, tuple call, outcome)

    @cython.locals(events=list)
    cdef _advance(self, double now)

    cdef _at(self, double time, happen, subject)
