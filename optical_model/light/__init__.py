"""Light-forests as values, the rules that they must obey, and the signal that they deliver."""
