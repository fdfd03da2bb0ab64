"""A stage of a run: the devices that it is for, how it is compiled, and the disk cache."""
