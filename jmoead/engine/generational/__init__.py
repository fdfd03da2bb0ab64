"""The loop of the rivals of MOEA/D, and the sorting that their selections share."""
