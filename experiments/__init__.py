"""The papers' experiments and our own benchmarks: `python -m experiments NAME`."""
