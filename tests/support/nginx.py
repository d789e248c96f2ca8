"""Stock nginx in front of controllers, with nothing but a `proxy_pass` for each."""

import socket
from contextlib import contextmanager

from mininet_scenarios.processes import scratch_folder, spawn, stop, wait_until
from tests.support.machine import require


@contextmanager
def nginx(port, upstreams):
    """`upstreams` gives the URL behind each path prefix."""
    require("nginx")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    locations = "".join(
        f"location /{prefix}/ {{ proxy_pass {url}/; }}" for prefix, url in upstreams.items()
    )
    with scratch_folder() as folder:
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
            f"http {{ access_log off; {folders}"
            f"server {{ listen 127.0.0.1:{port}; {locations} }} }}"
        )
        log = folder / "nginx.log"
        process = spawn(["nginx", "-p", str(folder), "-c", "nginx.conf"], log)

        def listens():
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_until(listens, "nginx to start")
            yield
        finally:
            stop(process)
