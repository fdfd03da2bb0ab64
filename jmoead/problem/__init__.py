"""A problem: its variables, its equalities, and its functions in JAX or on the host."""
