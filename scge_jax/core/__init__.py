"""The model protocol: parameters, unknowns, labels and changes."""
