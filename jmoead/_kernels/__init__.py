"""The only code that knows how XLA compiles. Each kernel is named for what it computes.

Its docstring gives the plain `jax.numpy` statement that it stands for, and tests hold its forms,
for a CPU and for an accelerator, to that. The shape letters are listed in docs/variants.md.
"""
