"""The applied model: calibrated to a benchmark table, for real data and appraisal."""
