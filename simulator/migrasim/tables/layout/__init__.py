"""From a grid to columns: its header, its blocks, and wide tables made long."""
