"""Real servers for the tests, on loopback only."""

import functools
import json
import logging
import os
import random
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import s3fs
from distributed import LocalCluster

BIN = Path(sys.executable).parent


def free_ports(count):
    """Ports that are free along with the one 10,000 higher, which SeaweedFS takes too."""
    ports = []
    while len(ports) < count:
        port = random.randrange(12000, 22000)
        with suppress(OSError), socket.socket() as low, socket.socket() as high:
            low.bind(("127.0.0.1", port))
            high.bind(("127.0.0.1", port + 10000))
            ports += [port] * (port not in ports)
    return ports


def kill_tree(process):
    """Kill a process that we started, and its children."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        for each in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


@contextmanager
def serving(command, is_ready, log, env=None):
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=env, cwd=log.parent)
    try:
        deadline = time.monotonic() + 180
        while True:
            with suppress(Exception):
                is_ready()
                break
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()[-3000:]
            time.sleep(0.3)
        yield
    finally:
        kill_tree(process)


@contextmanager
def seaweedfs(folder, port):
    credentials = {
        "accessKey": os.environ["AWS_ACCESS_KEY_ID"],
        "secretKey": os.environ["AWS_SECRET_ACCESS_KEY"],
    }
    identity = {
        "name": "tests",
        "credentials": [credentials],
        "actions": ["Admin", "Read", "Write", "List"],
    }
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    master, volume, filer = free_ports(3)
    flags = (
        "-ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -s3.port.iceberg=0 "
        "-s3.port.lance=0 -master.volumeSizeLimitMB=64 -volume.max=50 -s3.config=s3.json -dir=. "
        f"-master.port={master} -volume.port={volume} -filer.port={filer} -s3.port={port}"
    )

    def is_ready():
        socket.create_connection(("127.0.0.1", port)).close()
        filesystem = s3fs.S3FileSystem(skip_instance_cache=True)
        with suppress(FileExistsError):
            filesystem.mkdir("tests")
        filesystem.pipe_file("tests/ready", b"yes")

    with serving([BIN / "weed", "server", "-s3", *flags.split()], is_ready, folder / "log"):
        yield "s3://tests"


@contextmanager
def prefect_server(folder):
    """Yields the environment with which a client reaches it."""
    [port] = free_ports(1)
    api = f"http://127.0.0.1:{port}/api"
    env = os.environ | {"PREFECT_HOME": str(folder), "PREFECT_API_URL": api}
    command = [
        BIN / "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-ui",
    ]
    with serving(
        command, lambda: urllib.request.urlopen(f"{api}/health").close(), folder / "log", env
    ):
        yield env


@contextmanager
def dask_cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.ERROR,
    ) as cluster:
        yield cluster.scheduler_address


@contextmanager
def web_server(folder):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    handler = functools.partial(Quiet, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
