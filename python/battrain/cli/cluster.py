"""Connects a command to a Dask cluster."""

import contextlib
import logging
import re
import sys
from collections.abc import Iterator
from typing import Any

from battrain.errors import InputError, quote, require

_ADDRESS = re.compile(r"(?:\w+://)?(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})/?", re.ASCII)
_CONNECT_S = 10


@contextlib.contextmanager
def running(address: str | None, threads: int | None) -> Iterator[dict[str, Any]]:
    """The keywords that run a study here, or on the scheduler at `address`."""
    with contextlib.ExitStack() as stack:
        client = None
        if address is not None:
            logging.disable()  # Dask logs a traceback of what it also raises
            stack.callback(logging.disable, logging.NOTSET)
            client = stack.enter_context(_session(address))
        yield {"threads": threads, "executor": client, "progress": True}


@contextlib.contextmanager
def _session(address: str) -> Iterator[Any]:
    client = _client(address)
    try:
        if not client.nthreads():
            print(f"warning: {address} has no workers yet; waiting for one", file=sys.stderr)
        yield client
    except InputError:
        raise
    except Exception as error:  # Dask passes on whatever a worker or a lost connection raised
        if isinstance(error, OSError) and error.errno and not isinstance(error, ConnectionError):
            raise
        raise ConnectionError(
            f"the cluster at {address} failed ({type(error).__name__}: {error}); check that it "
            "is up, and that its scheduler and its workers have this version of battrain"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=_CONNECT_S)


def _client(address: str) -> Any:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) < 2**16:
        raise InputError(
            f"--scheduler: must be an address such as tcp://HOST:8786, not {quote(address)}"
        )
    distributed = require("distributed", "dask", "--scheduler")
    try:
        return distributed.Client(address.rstrip("/"), timeout=_CONNECT_S, set_as_default=False)
    except Exception as error:  # also what a server that is no scheduler causes
        raise InputError(
            f"--scheduler: cannot reach a Dask scheduler at {address} ({error}); check the "
            "address, or leave the option out to run here"
        ) from None
