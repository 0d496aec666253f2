"""Road networks, traffic assignment and the appraisal of projects."""
