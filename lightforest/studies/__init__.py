"""Simulation studies. Each is cut into seeded tasks, so the worker count cannot matter."""
