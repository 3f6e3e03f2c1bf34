"""Keep the start page and the dashboard to this machine."""

import errno
import socket

from migrasim.exceptions import Fault, InputError

HOST = "127.0.0.1"
FIRST_PORT = 8765


def listener(port: int | None) -> socket.socket:
    """Listen on a port of 127.0.0.1. Without one, take 8765 or else any free port."""
    if port is not None and not 0 <= port <= 65535:
        raise InputError(Fault(f"There is no port {port}.", mend="Choose one from 1024 to 65535."))
    try:
        return socket.create_server((HOST, FIRST_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listener(0)
        reason = "is in use" if error.errno == errno.EADDRINUSE else "is not open to you"
        mend = "Choose another with `port=`, or leave that out to take a free one."
        raise InputError(Fault(f"Port {port} {reason}.", mend=mend)) from None


def is_local(host: str, origin: str) -> bool:
    """Whether a request with these headers names this machine, and comes from no other website."""
    return host.partition(":")[0] in (HOST, "localhost") and origin in ("", f"http://{host}")
