"""Short forms of the scripts in benchmarks/."""

import contextlib
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from support import program

from benchmarks import faults, load
from benchmarks.servers import Redis


def test_planners_working_at_once_lose_nothing(start_server):
    tally = load.run(start_server(), planners=8, seconds=5, pause=0.5)
    assert (tally.errors, tally.lost) == ([], [])
    assert len(tally.seconds["solve"]) >= 8 and tally.seconds["compare"]


def test_kills_lose_nothing_and_leave_no_run_hanging(start_server):
    assert faults.kills(start_server(), 3) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process's files")
def test_a_full_disk_is_named_and_loses_nothing(start_server):
    assert faults.full_disk(start_server(workers=0)) == []


def test_a_run_outlives_redis(start_server, tmp_path):
    redis = Redis(tmp_path / "redis", program("redis-server")).start()
    try:
        server = start_server(redis_url=redis.url, workers=1)
        assert faults.redis_outage(server, redis) == []
        server.stop()
    finally:
        redis.stop()


def test_a_connection_outlasts_the_pause_between_polls(start_server):
    server = start_server(workers=0)
    with contextlib.closing(HTTPConnection(urlsplit(server.url).netloc)) as connection:
        connection.request("GET", "/healthz")
        connection.getresponse().read()
        first = connection.sock
        time.sleep(3.5)
        connection.request("GET", "/healthz")
        assert connection.getresponse().status == 200
        assert connection.sock is first is not None
