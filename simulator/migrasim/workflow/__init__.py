"""From a user's files to an answer in one go: by one call, or on a page in the browser."""

from migrasim.workflow.forecasting import Outlook, make_forecast

__all__ = ["Outlook", "make_forecast"]
