"""What a session is, its group, and how it follows its members."""
