"""A Dask cluster on the loopback interface, for the tests and the benchmarks."""

import contextlib

import pytest


@contextlib.contextmanager
def local_cluster(workers, folder):
    """A client. Each worker has a process of its own, and the scheduler runs in this one."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=folder,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
