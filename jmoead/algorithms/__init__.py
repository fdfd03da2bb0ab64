"""One method, one place: its factory first, then the parts that are its own."""
