"""Reads damaged files under a cap on memory and time, and saves each one that fails."""

import argparse
import itertools
import multiprocessing
import random
import re
import resource
import sys
import tempfile
import time
import traceback
from pathlib import Path

from fuzzing.seeds import SEEDS, loads, prepare

FORK = multiprocessing.get_context("fork")
COLUMNS = ("inputs", "loaded", "failed", "seconds")


class Run:
    """A child process reads the inputs. Its parent replaces it if it hangs or dies."""

    def __init__(self, options, folder):
        self.options, self.folder = options, folder
        self.names = [name for name in SEEDS if re.search(options.only, name)]
        self.weights = list(itertools.accumulate(SEEDS[name][0] for name in self.names))
        self.number, self.end = FORK.RawValue("q", options.start), options.start + options.count
        self.tally = {column: FORK.RawArray("d", len(self.names)) for column in COLUMNS}

    def input(self, number):
        """The index of its seed, its reader, its bytes and its suffix."""
        rng = random.Random(number)
        [index] = rng.choices(range(len(self.names)), cum_weights=self.weights)
        _, read, content = SEEDS[self.names[index]]
        return index, read, content.damaged(rng), content.suffix

    def fail(self, number, cause):
        index, _, raw, suffix = self.input(number)
        self.tally["failed"][index] += 1
        self.options.out.mkdir(parents=True, exist_ok=True)
        prepare(self.options.out)
        path = self.options.out / f"{number}-{self.names[index]}.{suffix}"
        path.write_bytes(raw)
        path.with_suffix(".log").write_text(cause, encoding="utf-8", errors="backslashreplace")
        print(f"{path}: {cause.splitlines()[-1][:160]!a}", flush=True)

    def work(self):
        resource.setrlimit(resource.RLIMIT_AS, [self.options.memory_mib * 2**20] * 2)
        while (number := self.number.value) < self.end:
            began = time.process_time()
            index, read, raw, suffix = self.input(number)
            self.tally["inputs"][index] += 1
            try:
                self.tally["loaded"][index] += loads(read, raw, self.folder / f"damaged.{suffix}")
            except Exception:
                self.fail(number, traceback.format_exc())
            self.tally["seconds"][index] += time.process_time() - began
            self.number.value += 1

    def supervise(self):
        while self.number.value < self.end:
            child = FORK.Process(target=self.work, daemon=True)
            child.start()
            seen = None
            while child.is_alive() and seen != self.number.value:
                seen = self.number.value
                child.join(self.options.seconds)
            cause = "ran out of time" if child.is_alive() else f"exit status {child.exitcode}"
            child.kill()
            child.join()
            if self.number.value < self.end:
                self.fail(self.number.value, cause)
                self.number.value += 1

    def check_seeds(self):
        """This also imports and builds all that the readers need, outside the caps."""
        for name in self.names:
            _, read, content = SEEDS[name]
            if not all(loads(read, raw, self.folder / "valid") for raw in content.valid()):
                sys.exit(f"the seed {name} is refused before any damage")

    def print_tally(self):
        print(f"{'':20}" + "".join(f"{column:>10}" for column in COLUMNS))
        columns = [[*counts, sum(counts)] for counts in self.tally.values()]
        for name, *row in zip([*self.names, "all"], *columns, strict=True):
            print(f"{name:20}" + "".join(f"{round(value, 1):10.7g}" for value in row))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="how many inputs")
    parser.add_argument("--start", type=int, default=0, help="the number of the first input")
    parser.add_argument("--only", default="", help="a pattern for the names of the seeds")
    parser.add_argument("--out", type=Path, default=Path("fuzz-failures"))
    parser.add_argument("--memory-mib", type=int, default=2048, help="of address space")
    parser.add_argument("--seconds", type=float, default=5, help="for one input")
    with tempfile.TemporaryDirectory() as folder:
        run = Run(parser.parse_args(), Path(folder))
        if not run.names:
            parser.error(f"--only matches none of {', '.join(SEEDS)}")
        prepare(run.folder)
        run.check_seeds()
        run.supervise()
    run.print_tally()
    return int(any(run.tally["failed"]))


if __name__ == "__main__":
    sys.exit(main())
