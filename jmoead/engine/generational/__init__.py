"""The rivals of MOEA/D: one generational loop, and one file for each way to choose survivors."""
