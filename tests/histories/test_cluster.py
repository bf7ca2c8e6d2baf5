import socket
import sys
import threading

import pytest

from ftkit.base import cluster as cluster_module
from ftkit.base.cluster import Cluster
from ftkit.base.errors import LimitError, Location, ManyFaults, OptionError
from histories_support import LoopbackCluster, refuse, sleep, slow_product

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


def test_outcomes_come_in_order_from_all_workers(dask):
    workers = dask.staff(2)
    with Cluster(dask.address) as cluster:
        outcomes = list(cluster.map(slow_product, 7, range(40)))
    assert [product for product, _ in outcomes] == [7 * item for item in range(40)]
    assert {pid for _, pid in outcomes} == {worker.pid for worker in workers}


def test_errors_come_back_whole(dask):
    dask.staff(1)
    with Cluster(dask.address) as cluster, pytest.raises(ManyFaults) as caught:
        list(cluster.map(refuse, None, [12, 13]))
    first, second = caught.value.faults
    assert (first.message, first.where, first.hint) == ("bad rate", Location("m.ftk", 12), "Mend it.")
    assert second.message == "worse"


def test_a_worker_with_another_version_is_noticed(dask, monkeypatch):
    dask.staff(1)
    monkeypatch.setattr(cluster_module, "__version__", "99.0")
    with Cluster(dask.address) as cluster, pytest.raises(OptionError, match=r"has ftkit .*, not 99\.0"):
        list(cluster.map(slow_product, 1, [1]))


def test_a_port_where_no_scheduler_listens_is_refused(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(OptionError, match="no Dask scheduler answers"), Cluster(address):
            pass


@pytest.mark.parametrize("address", [" ", "tpc://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(OptionError, match="dask scheduler"), Cluster(address):
        pass


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(OptionError, match=r"ftkit\[cluster\]"), Cluster(""):
        pass


def test_a_cluster_that_lacks_or_loses_its_parts_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "START_SECONDS", 0.3)
    monkeypatch.setattr(cluster_module, "REPLACEMENT_SECONDS", 0.3)
    with LoopbackCluster(tmp_path) as dask:
        with pytest.raises(OptionError, match="has no workers"), Cluster(dask.address):
            pass
        (worker,) = dask.staff(1)
        with Cluster(dask.address) as cluster:
            threading.Timer(0.3, worker.kill).start()
            with pytest.raises(LimitError, match="all workers"):
                list(cluster.map(sleep, 30, [1]))
            monkeypatch.setattr(cluster_module, "REPLACEMENT_SECONDS", 60)
            threading.Timer(0.3, dask.scheduler.kill).start()
            with pytest.raises(LimitError, match="was lost"):
                list(cluster.map(sleep, 30, [1]))
