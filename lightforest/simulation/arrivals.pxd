from lightforest.simulation.quick_draws cimport QuickDraws

cdef double _holding_time(QuickDraws draws, bint truncated) except -1
