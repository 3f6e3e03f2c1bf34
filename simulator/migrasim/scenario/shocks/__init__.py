"""What-if changes to a process: whom they strike, when, and how hard."""
