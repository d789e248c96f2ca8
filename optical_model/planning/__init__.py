"""Planning a whole list of demands with the fewest wavelengths."""
