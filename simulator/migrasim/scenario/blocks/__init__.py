"""The nested blocks of keys in a scenario file. They check their values, and build nothing."""
