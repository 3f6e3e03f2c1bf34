"""The dashboard of `migrasim view SCENARIO`, which plays one replicate in the browser."""
