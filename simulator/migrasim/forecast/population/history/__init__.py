"""What was counted: residents and their flows as yearly arrays, and the breaks in them."""
