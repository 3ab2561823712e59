"""A Dask cluster, made here on this machine, that goes away in mid-run."""

import threading
import time

import pytest

import bayesrel as br
from bayesrel.workers.checkpoint import Checkpoint
from bayesrel.workers.runner import Runner

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_a_lost_cluster_is_a_plain_error():
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    cluster = distributed.LocalCluster(host="127.0.0.1", **options)
    closing = threading.Thread(target=cluster.close)

    def keep(number, _):
        if number == 2:
            closing.start()

    with distributed.Client(cluster.scheduler_address, timeout=2) as client:
        with pytest.raises(br.DataError, match="cluster"):
            Runner(client=client).run(time.sleep, lambda _: 0.1, 500, keep, Checkpoint(None, "", 1), "Tasks")
        closing.join()
