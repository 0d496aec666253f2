"""Optimal policies, and the Nash equilibrium of several."""
