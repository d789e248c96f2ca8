"""Plans as files: reading one, growing it, and its tables."""
