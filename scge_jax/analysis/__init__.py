"""Analyses that work on any model, through the model protocol alone."""
