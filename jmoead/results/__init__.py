"""What a run gives: results, fronts and records, with their tables and files."""
