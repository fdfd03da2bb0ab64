"""The only code that knows how XLA compiles. Each kernel is named for what it computes.

Its docstring gives the plain `jax.numpy` statement that it stands for, and a test holds it to that.
The shape letters are listed in docs/variants.md.
"""
