"""Times as the best of several rounds, since other load can only make a round slower."""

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
