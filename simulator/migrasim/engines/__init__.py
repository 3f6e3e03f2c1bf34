"""The engines that run a model, behind one protocol. They know nothing of files or scenarios."""
