"""The standard GTAP model, version 7."""
