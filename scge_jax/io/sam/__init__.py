"""Social accounting matrices in files."""
