"""Peak memory, and times as the best of several rounds: other load only makes a round slower."""

import re
import subprocess
import sys
import time


def best(benchmark, work, rounds):
    benchmark.pedantic(work, rounds=rounds, warmup_rounds=1)
    return benchmark.stats.stats.min


def best_in_turn(works, rounds):
    """Of several works that take turns, so that a busy spell meets them all."""
    seconds = [[] for _ in works]
    for _ in range(rounds):
        for work, found in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            found.append(time.perf_counter() - start)
    return [min(found) for found in seconds]


def process_peak_mb(code):
    """The most memory that a new process holds for `code`. Linux's own figure starts afresh in a
    child, where getrusage would start from this process's peak."""
    command = [sys.executable, "-c", f"{code}\nprint(open('/proc/self/status').read())"]
    status = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
