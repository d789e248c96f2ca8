"""What is in use: who holds each channel, and the bit masks of what is free."""
