"""A real nginx on a loopback port."""

import contextlib
import shutil
import socket
import subprocess
from types import SimpleNamespace

from support.daemons import free_port, wait_for

CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
    uwsgi_temp_path t; scgi_temp_path t;
    access_log access.log;
    {http}
    server {{ listen 127.0.0.1:{port} {listen}; root www; {server} }}
}}
"""


@contextlib.contextmanager
def nginx(folder, unavailable, server="", listen="", http=""):
    """Serves `folder`/www. `requests()` gives the path and the status of each one so far."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        unavailable("nginx is not installed")
    port = free_port()
    (folder / "www").mkdir(exist_ok=True)
    (folder / "nginx.conf").write_text(
        CONFIG.format(port=port, server=server, listen=listen, http=http)
    )

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    def requests():
        rows = [line.split() for line in (folder / "access.log").read_text().splitlines()]
        return [(row[6], int(row[8])) for row in rows if row[5] == '"GET']

    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as child:
        try:
            wait_for(listens, "nginx to listen")
            yield SimpleNamespace(port=port, url=f"http://127.0.0.1:{port}", requests=requests)
        finally:
            child.terminate()
