"""Model folders, scenarios and result files."""
