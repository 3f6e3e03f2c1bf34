"""A Dask scheduler, or with its address a worker, that listens on loopback alone."""

import asyncio
import logging
import sys

from distributed import Scheduler, Worker
from distributed.node import ServerNode

# Dask would open a port for status pages even with its dashboard off.
ServerNode.start_http_server = lambda *_, **__: None


HERE = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": None}


async def serve(*address):
    node = Worker(*address, nthreads=1, **HERE) if address else Scheduler(port=0, **HERE)
    async with node:
        print(node.address, flush=True)
        await node.finished()


logging.disable(logging.INFO)
asyncio.run(serve(*sys.argv[1:]))
