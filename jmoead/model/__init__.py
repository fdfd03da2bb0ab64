"""What goes into a run and what comes out: `Problem` and `Result`."""
