"""Two legs for a session, which share nothing on the way to any destination."""
