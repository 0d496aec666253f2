"""Charts. Altair is an extra, and is imported only when one is drawn."""
