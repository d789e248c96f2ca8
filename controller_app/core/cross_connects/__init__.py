"""Light as flows: what each switch should hold, and what it does."""
