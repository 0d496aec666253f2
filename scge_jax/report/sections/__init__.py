"""One file for each type of result. Its `describe` returns that result's part of a report."""
