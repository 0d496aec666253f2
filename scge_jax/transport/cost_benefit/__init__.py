"""Cost-benefit analysis: appraisals for several years, joined to costs and discounted."""
