"""Networks from files: text, tables and documents, and a reader for each format."""
