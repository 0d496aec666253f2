"""A network joined to an economy: appraisal, ranking and budgets."""
