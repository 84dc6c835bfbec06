"""Threads that each make their own calls to the core."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor


@contextlib.contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor | None]:
    """None for one thread. Leaving the block, as on Ctrl-C, ends the calls that are under way."""
    if count < 2:
        yield None
        return
    threads: list[threading.Thread] = []
    pool = ThreadPoolExecutor(count, "battrain", lambda: threads.append(threading.current_thread()))
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for thread in threads:
            thread.battrain_cancelled = True  # type: ignore[attr-defined]  # the core looks for it
        pool.shutdown()
