"""Telling a user which extra is missing, before an import fails."""

from importlib import metadata

_DISTRIBUTIONS = {
    "mesa": ("mesa", "networkx"),
    # Without solara-assets the page would fetch its scripts from the internet.
    "view": ("mesa", "networkx", "altair", "solara", "solara-assets", "uvicorn"),
}


class MissingExtra(ImportError):
    """The message says how to install it."""


def require_extra(extra: str, what: str) -> None:
    missing = [name for name in _DISTRIBUTIONS[extra] if not _is_installed(name)]
    if missing:
        raise MissingExtra(
            f"{what} needs the `{extra}` extra (not installed: {', '.join(missing)}). "
            f'In the migrasim folder, run: pip install ".[{extra}]"'
        )


def _is_installed(distribution: str) -> bool:
    try:
        metadata.distribution(distribution)
    except metadata.PackageNotFoundError:
        return False
    return True
