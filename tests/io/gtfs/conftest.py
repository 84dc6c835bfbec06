import pytest

from feeds import read_feed, sketch, write_feed


@pytest.fixture
def day(tmp_path):
    """Reads a feed that is given as to `sketch`."""

    def read(*arguments, options=None, **tables):
        path = write_feed(tmp_path / "feed.zip", **sketch(*arguments, **tables))
        return read_feed(path, **options or {})

    return read
