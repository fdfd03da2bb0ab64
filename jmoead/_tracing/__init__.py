"""Reading a function's trace: what it is known by, and the checks on it."""
