"""A forecast as it now stands: its central run, and how that differs from an earlier edition."""
