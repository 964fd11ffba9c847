"""Twenty HLS players at four edges of 40 routers, beside nginx caches and an origin shield.

docs/video.md has the method. `--arms tiered nginx` runs only those arms.
"""

import asyncio
import contextlib
import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path
from random import Random

import networkx
from harness import NDNLITE, Unavailable, running, table, wait_for

from gateway.players import FRAMES_PER_S, frames_of, play
from ndnlite.gateway.rules.naming import SEGMENT_BYTES
from ndnlite.lab.backends.real.fleet import Fleet
from ndnlite.lab.backends.real.testbed import Testbed
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import router_configs

ROUTERS, EDGES, PLAYERS = 40, 4, 20
TITLES, TITLE_S, CHUNK_S, KBIT_PER_S = 40, 20, 2, 1000
ZIPF_ALPHA, VIEWINGS_EACH, ARRIVALS_S = 0.8, 4, 10
STORAGE_BYTES = 32_000_000  # Of all caches together: about a third of the catalogue.
NAME = "/tv"
NGINX_FIRST_TRIM_S = 10.5  # It starts with empty caches, and so with its longest pause.
SCHEMES = {"lce": 0, "coop": 4, "tiered": ROUTERS}  # With k, as in `ndnlite demo`.
SHIELD_SHARES = {"nginx": 0.0, "nginx+shield": 0.5, "shield": 1.0}  # Of the storage.
ARMS = [*SCHEMES, *SHIELD_SHARES]


def make_catalogue(root):
    """Each title is another stretch of one film, so that no two have the same frames."""
    film, rate = root / "film.mp4", f"{KBIT_PER_S}k"
    ffmpeg = ["ffmpeg", "-v", "error", "-nostdin"]
    source = (
        f"testsrc2=s=320x180:r={FRAMES_PER_S}:d={TITLE_S + CHUNK_S * TITLES},noise=c0s=20:c0f=t"
    )
    encoding = f"-c:v libx264 -preset ultrafast -b:v {rate} -maxrate {rate} -bufsize {rate}"
    encoding += f" -g {CHUNK_S * FRAMES_PER_S} -threads 1"
    subprocess.run([*ffmpeg, "-f", "lavfi", "-i", source, *encoding.split(), film], check=True)
    for title in range(TITLES):
        (root / str(title)).mkdir()
        cut = ["-ss", str(CHUNK_S * title), "-i", film, "-t", str(TITLE_S), "-c", "copy"]
        hls = f"-hls_time {CHUNK_S} -hls_playlist_type vod -hls_segment_type fmp4".split()
        subprocess.run([*ffmpeg, *cut, *hls, root / str(title) / "index.m3u8"], check=True)
    film.unlink()


def audience(seed):
    """For each player: its edge, when it comes, and the titles that it watches in turn."""
    rng = Random(seed)
    weights = [(rank + 1) ** -ZIPF_ALPHA for rank in range(TITLES)]
    return [
        (
            at % EDGES,
            rng.uniform(0, ARRIVALS_S),
            rng.choices(range(TITLES), weights, k=VIEWINGS_EACH),
        )
        for at in range(PLAYERS)
    ]


def bytes_under(folder):
    total = 0
    for parent, _, files in os.walk(folder):
        for name in files:
            with contextlib.suppress(FileNotFoundError):
                total += os.stat(f"{parent}/{name}").st_size
    return total


def tcp_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for_port(port):
    def listens():
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    wait_for(listens, f"port {port}")


@contextlib.contextmanager
def nginx(folder, server, http=""):
    """Yields its address. Its log has the bytes of each answer's body, and those it fetched."""
    folder.mkdir()
    port = tcp_port()
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(f"""
        daemon off; pid nginx.pid; {"user root;" if os.geteuid() == 0 else ""}
        events {{}}
        http {{
            {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
            log_format bytes '$body_bytes_sent $upstream_bytes_received';
            access_log access.log bytes;
            types {{ application/vnd.apple.mpegurl m3u8; video/mp4 mp4 m4s; }}
            {http}
            server {{ listen 127.0.0.1:{port}; {server} }}
        }}""")
    with running(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            wait_for_port(port)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()  # Its workers would outlive a kill.
            process.wait()


def logged_bytes(folder, column):
    rows = [line.split() for line in (folder / "access.log").read_text().splitlines()]
    return sum(int(row[column]) for row in rows if row[column].isdigit())


def nginx_cache(folder, upstream, size, own):
    """nginx trims its caches when an entry expires, or else only every 10 s. So it also has a
    cache for `/tick/`, in which one expires each second. That keeps it near its size."""
    store = f"proxy_cache_path store keys_zone=store:1m max_size={size};" * bool(size)
    store += "proxy_cache_path ticks keys_zone=ticks:1m inactive=3s;"
    caching = "proxy_cache store; proxy_cache_lock on;" * bool(size)
    proxy = f"location / {{ proxy_pass {upstream}; {caching} }}"
    proxy += f"location /tick/ {{ proxy_pass {own}; proxy_cache ticks; access_log off; }}"
    return nginx(folder, proxy, store)


@contextlib.contextmanager
def nginx_caches(folder, origin, shield_share, found):
    """A cache at each edge, and one at the origin's router that has this share of the storage."""
    folders = [folder / f"cache{edge}" for edge in range(EDGES)]
    shield_bytes = int(STORAGE_BYTES * shield_share)
    sizes, done = [0], threading.Event()

    def weigh():
        while not done.wait(0.5):
            sizes.append(sum(bytes_under(own / "store") for own in [*folders, folder / "shield"]))
            for url in ticking:
                urllib.request.urlopen(f"{url}/tick/{len(sizes)}").close()

    with contextlib.ExitStack() as stack:
        clock = stack.enter_context(nginx(folder / "clock", "expires 1d; return 200;"))
        shield = stack.enter_context(nginx_cache(folder / "shield", origin, shield_bytes, clock))
        size = (STORAGE_BYTES - shield_bytes) // EDGES
        upstream = shield if shield_bytes else origin
        urls = [stack.enter_context(nginx_cache(own, upstream, size, clock)) for own in folders]
        ticking = [shield, *urls]
        weigher = threading.Thread(target=weigh)
        weigher.start()
        stack.callback(weigher.join)
        stack.callback(done.set)
        time.sleep(NGINX_FIRST_TRIM_S)
        yield urls
    scenario = domain("lce")[0]
    graph = scenario.topology.graph()
    paths = networkx.shortest_path(graph, scenario.origins[0], weight="delay_ms")
    hops = [len(paths[edge]) - 1 for edge in scenario.edges]
    found["links"] = sum(n * logged_bytes(own, 1) for n, own in zip(hops, folders, strict=True))
    found["stored"] = max(sizes)


def link_bytes(statuses):
    faces = [face for status in statuses for face in status["faces"]]
    return sum(face["bytes_out"] for face in faces if "neighbour" in face)


def domain(scheme):
    contents = {
        "topology": {"source": "sndlib/germany50", "routers": ROUTERS, "edges": EDGES},
        "cache": {"total_capacity": STORAGE_BYTES // SEGMENT_BYTES},
        "workload": {"kind": "vod", "users": 1, "minutes": 1},  # Not played.
        "variant": [{"name": scheme, "strategy": scheme, "k": SCHEMES[scheme]}],
    }
    scenario = parse_scenario(contents, "the video benchmark", Path())
    return scenario, Fleet(Testbed(scenario), router_configs(scenario, scenario.variants[0]))


@contextlib.contextmanager
def routers(scheme, origin, found):
    scenario, fleet = domain(scheme)
    testbed, source = fleet.testbed, scenario.origins[0]
    with asyncio.Runner() as runner, contextlib.ExitStack() as stack:

        def gateway(router, *arguments):
            command = [*NDNLITE, *arguments, "--router", testbed.control_uri(router)]
            process = stack.enter_context(running(command))
            stack.callback(process.wait)
            stack.callback(process.terminate)

        stack.callback(lambda: runner.run(testbed.close()))
        stack.callback(fleet.disconnect)
        runner.run(testbed.open())
        runner.run(fleet.start_all())
        gateway(source, "http-origin", NAME, origin)
        ports = [tcp_port() for _ in scenario.edges]
        for edge, port in zip(scenario.edges, ports, strict=True):
            # An edge's own memory would be storage that the nginx caches do not have.
            gateway(edge, "http-edge", NAME, "--listen", f"127.0.0.1:{port}", "--memory", 0)
        if not runner.run(fleet.converge([NAME])):
            raise SystemExit("the routers did not settle")
        for port in ports:
            wait_for_port(port)
        before = link_bytes(runner.run(fleet.statuses()).values())
        yield [f"http://127.0.0.1:{port}" for port in ports]
        peek = [*NDNLITE, "peek", "-p", f"{NAME}/32=status", "--router"]
        counters = json.loads(subprocess.check_output([*peek, testbed.control_uri(source)]))
        found["left"] = counters["segment_bytes"]
        statuses = runner.run(fleet.statuses()).values()
        found["links"] = link_bytes(statuses) - before
        found["stored"] = sum(status["tables"]["cs_bytes"] for status in statuses)


def measure(arm, folder, catalogue, players, frames):
    folder.mkdir()
    found = {}
    with nginx(folder / "origin", f"root {catalogue}; expires 1d;") as origin:
        caches = arm in SHIELD_SHARES and nginx_caches(folder, origin, SHIELD_SHARES[arm], found)
        with caches or routers(arm, origin, found) as edges:
            played = play(
                [
                    (delay_s, [f"{edges[edge]}/{title}/index.m3u8" for title in titles])
                    for edge, delay_s, titles in players
                ]
            )
    sent = logged_bytes(folder / "origin", 0)
    viewings = [viewing for own in played for viewing in own]
    wanted = [title for _, _, titles in players for title in titles]
    whole = sum(own.frames == frames[title] for own, title in zip(viewings, wanted, strict=True))
    startups_ms = sorted(1000 * own.startup_s for own in viewings if own.frames) or [0.0]
    stalls_s = [stall for own in viewings for stall in own.stalls_s]
    return [
        arm,
        f"{found.get('left', sent) / 1e6:.1f}",
        f"{sent / 1e6:.1f}",
        f"{found['links'] / 1e6:.0f}",
        f"{found['stored'] / 1e6:.1f}",
        f"{statistics.median(startups_ms):.0f}",
        f"{startups_ms[int(0.95 * (len(startups_ms) - 1))]:.0f}",
        f"{len(stalls_s)} ({sum(stalls_s):.1f} s)",
        f"{whole} of {len(wanted)}",
    ]


def main(options):
    arms = list(dict.fromkeys(options.arms or ARMS))
    if unknown := set(arms) - set(ARMS):
        raise SystemExit(f"there is no arm {unknown.pop()!r}, only {', '.join(ARMS)}")
    if missing := [tool for tool in ("nginx", "ffmpeg") if not shutil.which(tool)]:
        raise Unavailable(f"it needs {' and '.join(missing)}")
    players = audience(options.seed)
    with tempfile.TemporaryDirectory(prefix="ndnlite-video-") as scratch:
        catalogue = Path(scratch, "catalogue")
        catalogue.mkdir()
        make_catalogue(catalogue)
        wanted = [title for _, _, titles in players for title in titles]
        frames = {title: frames_of(catalogue / f"{title}/index.m3u8") for title in set(wanted)}
        size_mb = {title: bytes_under(catalogue / str(title)) / 1e6 for title in range(TITLES)}
        at_edges = {(edge, title) for edge, _, titles in players for title in titles}
        print(
            f"The catalogue has {sum(size_mb.values()):.1f} MB. The players watch "
            f"{sum(size_mb[title] for title in wanted):.1f} MB, of which "
            f"{sum(size_mb[title] for title in frames):.1f} MB are distinct, or "
            f"{sum(size_mb[title] for _, title in at_edges):.1f} MB counted edge by edge.\n",
            flush=True,
        )
        rows = []
        for arm in arms:
            rows.append(measure(arm, Path(scratch, arm), catalogue, players, frames))
            print(*rows[-1], sep="; ", file=sys.stderr, flush=True)
    header = ["caches", "from the origin, MB", "sent by the web server, MB", "on links, MB"]
    header += ["stored, MB"]
    header += ["median start-up, ms", "95th percentile, ms", "stalls", "viewings with every frame"]
    table(header, *rows)
