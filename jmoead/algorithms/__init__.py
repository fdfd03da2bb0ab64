"""One file for each paper: it composes parts of the engine and holds the paper's defaults."""
