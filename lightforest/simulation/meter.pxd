cdef class Level:
    cdef long _amount
    cdef double _moment

    cpdef void change(self, long by, double time)


cdef class Meter:
    cdef readonly Level spectrum, receivers, dark, pools
    cdef public object offered
    cdef public double offered_gbps
    cdef public long transmitters, regenerators, unservable
    cdef object _network, _setting, _capacity, _taken_before, _since
    cdef object _blocked, _causes, _blocked_gbps, _totals, _counts
