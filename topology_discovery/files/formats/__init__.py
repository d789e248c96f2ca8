"""One reader a file format. Each feeds a `TopologyBuilder`."""
