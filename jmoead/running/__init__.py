"""Driving an algorithm to the end of its budget: seeds, devices, host functions, checkpoints."""
