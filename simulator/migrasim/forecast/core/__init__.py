"""What both forecasters share: arguments, cells, scores, and writing a scenario's folder."""
