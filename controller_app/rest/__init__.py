"""The REST API, as a plain WSGI application."""
