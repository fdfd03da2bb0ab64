"""Parts that move the subproblems during a run, one file for each method."""
