"""Decomposition-based multi-objective optimisers in JAX."""
