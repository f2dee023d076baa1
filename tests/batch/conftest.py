import logging
from functools import partial

import pytest
from distributed import Client, LocalCluster

import passivegrasp as pg


@pytest.fixture(scope="module")
def client():
    """A scheduler and a worker in this process, which start far sooner than processes do."""
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            memory_limit=None,
            silence_logs=logging.ERROR,
            scheduler_kwargs={"dashboard": False},
            **loopback,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def out(tmp_path):
    return tmp_path / "labels"


@pytest.fixture
def label(client, out):
    return partial(pg.label, output=out, scheduler=client)
