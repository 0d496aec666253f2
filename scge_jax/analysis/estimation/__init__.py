"""Estimating parameters from observed results, with the equilibrium solved inside the loss."""
