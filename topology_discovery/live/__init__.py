"""Networks from live switches: what they say, how they are cabled, and what is up."""
