"""Traffic assignment: the user equilibrium, and its derivatives."""
