"""Network and project files: CSV, GMNS, TNTP and OMX."""
