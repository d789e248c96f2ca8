"""The command line, and the work that needs no controller: plans, drawings and studies."""
