"""What happens to people. Each process has a module, with its block and its builder."""
