"""`make bench`. Every figure is taken beside its reference, in the same run."""
