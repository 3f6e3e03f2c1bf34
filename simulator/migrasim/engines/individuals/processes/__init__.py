"""What each process does to a person. The modules are named as in `scenario.processes`."""
