"""An agent-based Monte Carlo simulator of human migration."""
