"""The one MOEA/D loop, its state, and a file for each kind of part."""
