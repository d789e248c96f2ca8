"""What the controller tells of itself: events and metrics."""
