"""One script a study. Run each as `python -m experiments.NAME`."""
