"""A forecast for its user: `scenario_files` makes YAML and tables, `folder.save_folder` saves any
such files, and `cautions` and `summary` give the words.
"""
