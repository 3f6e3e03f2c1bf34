"""What one cell or header stands for, whatever table it is in."""
