"""Addressed random numbers, and the compiled routines that sample from them."""
