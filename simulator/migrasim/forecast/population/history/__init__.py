"""What was counted: residents and components of change as yearly arrays, and their breaks."""
