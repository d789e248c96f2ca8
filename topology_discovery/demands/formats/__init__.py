"""A reader for each format of demands. Each hands its rows to a DemandBuilder."""
