"""Release 1.0.0 in a process of its own, which runs statements when it is asked to."""

import json
import subprocess
import sys
import warnings

COMMIT = "824abd13a4703de29dd7a029a8ce297667fd6242"
PRELUDE = "import battrain as bt, numpy as np\n"


class Baseline:
    """`statement` and `setup` are Python source that sees `bt` and `np`."""

    def __init__(self, python):
        pipe = subprocess.PIPE  # -I keeps this checkout off its path
        self._process = subprocess.Popen(
            [python, "-I", __file__], stdin=pipe, stdout=pipe, text=True
        )
        assert self.value("bt.__version__") == "1.0.0"

    def work(self, statement, setup=""):
        """A function that runs the statement in 1.0.0, and returns when that has."""
        self._ask(setup, "None")
        return lambda: self._ask(setup, "None", statement)

    def both(self, statement, setup=""):
        """That function and its twin for this checkout, to be timed by `best_in_turn`."""
        names = {}
        exec(PRELUDE + setup, names)
        return [self.work(statement, setup), lambda: exec(statement, names)]

    def value(self, expression, setup=""):
        """What an expression comes to in 1.0.0, by way of JSON."""
        return self._ask(setup, expression)

    def close(self):
        self._process.communicate()

    def _ask(self, setup, expression, statement=""):
        print(json.dumps([setup, statement, expression]), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, "1.0.0 has failed; its traceback is on standard error"
        return json.loads(answer)


def serve():
    warnings.simplefilter("ignore")
    answers, sys.stdout, by_setup = sys.stdout, sys.stderr, {}
    for line in sys.stdin:
        setup, statement, expression = json.loads(line)
        if setup not in by_setup:
            exec(PRELUDE + setup, by_setup.setdefault(setup, {}))
        exec(statement, by_setup[setup])
        print(json.dumps(eval(expression, by_setup[setup])), file=answers, flush=True)


if __name__ == "__main__":
    serve()
