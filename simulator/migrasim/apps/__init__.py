"""What people start: the command line, the start page and the dashboard."""
