"""The whole suite runs on every core, unless -n says otherwise; chosen tests run in one process."""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    is_whole = config.args_source == pytest.Config.ArgsSource.TESTPATHS
    is_open = getattr(config.option, "numprocesses", 0) is None and not config.option.usepdb
    if is_whole and is_open and not hasattr(config, "workerinput"):
        config.option.numprocesses = "auto"
        config.option.dist = "loadfile"  # so that a file's costly fixtures are made once
