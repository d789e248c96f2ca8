"""Choosing wavelengths: after routing (`first_fit`), or while routing (`trials`)."""
