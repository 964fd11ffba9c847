import os
import socket

import psutil
import pytest

from ndnlite.errors import InputError, JobError
from ndnlite.lab.cluster import dask_client


def listening(process):
    found = process.net_connections("tcp")
    return {c.laddr for c in found if c.status == psutil.CONN_LISTEN}


def test_local_workers_stay_on_loopback_and_can_be_joined(monkeypatch):
    before = listening(psutil.Process())
    with dask_client(1) as client:
        worker = psutil.Process(client.submit(os.getpid).result())
        assert worker.pid != os.getpid()
        opened = (listening(psutil.Process()) - before) | listening(worker)
        assert {address.ip for address in opened} == {"127.0.0.1"}
        with dask_client(scheduler=client.scheduler.address) as guest:
            assert guest.submit(pow, 2, 5).result() == 32
        monkeypatch.setattr("ndnlite.lab.cluster.VERSION", "0.0.0")
        with (
            pytest.raises(JobError, match="install version 0.0.0"),
            dask_client(scheduler=client.scheduler.address),
        ):
            pass
        assert client.submit(pow, 2, 6).result() == 64
    assert not worker.is_running()


def test_a_silent_scheduler_is_a_failed_job():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(JobError, match="cannot reach"),
            dask_client(scheduler=address, timeout_s=0.3),
        ):
            pass


@pytest.mark.parametrize("options", [{"workers": 0}, {"scheduler": "tcp://127.0.0.1:port"}])
def test_bad_options(options):
    with pytest.raises(InputError), dask_client(**options):
        pass
