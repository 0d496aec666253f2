"""Gauss-Newton, its linear steps and implicit derivatives. No economics."""
