"""The ask/tell base of every algorithm, and the one MOEA/D loop with its parts."""
