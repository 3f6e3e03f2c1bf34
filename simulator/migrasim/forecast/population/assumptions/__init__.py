"""What a user states in place of the fit: paths, variants, age schedules and control totals."""
