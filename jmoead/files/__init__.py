"""Where problems and points come from: tables of numbers, and problems by name."""
