"""Gradients through a Pareto front, and gradients that improve one."""
