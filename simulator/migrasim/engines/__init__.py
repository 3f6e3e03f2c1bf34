"""The compiled simulation. It knows arrays and integers, and nothing of files or labels."""
