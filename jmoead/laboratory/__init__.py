"""Experiments whose values are measured outside Python, and told days later."""
