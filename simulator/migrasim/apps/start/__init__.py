"""The start page of `migrasim view`: one visitor's way from files to a forecast."""

from migrasim.apps.start.server import serve

__all__ = ["serve"]
