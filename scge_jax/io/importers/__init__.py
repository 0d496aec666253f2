"""Readers of the tables that others publish."""
