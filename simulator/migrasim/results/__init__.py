"""The results file, and tables from it."""
