import contextlib
import http.client
import random
import time

import pytest
from support.nginx import nginx
from support.scenarios import scenario, summaries

SITES = ["north", "south", "west"]
CONTROL = {"img": "max-age=86400", "live": "max-age=2", "api": "no-store"}
SERVER = "".join(
    f'location /{kind}/ {{ add_header Cache-Control "{control}"; return 200 "x"; }}'
    for kind, control in CONTROL.items()
)


def draw_requests(count):
    rng = random.Random(3)
    ranks = rng.choices(range(1500), [(rank + 1) ** -0.8 for rank in range(1500)], k=count)
    kinds = rng.choices(list(CONTROL), [8, 1, 1], k=count)
    urls = (
        f"/{kind}/{n if kind == 'img' else n % 2}" for kind, n in zip(kinds, ranks, strict=True)
    )
    return [(rng.choice(SITES), url) for url in urls]


@pytest.mark.peer
@pytest.mark.parametrize("design", ["edges", "shield"])
def test_a_design_hits_as_nginx_does(tmp_path, unavailable, design):
    """nginx enforces max_size only now and then, but a full zone of keys evicts at once."""
    rows = []
    with contextlib.ExitStack() as stack:

        def start(name, **config):
            (tmp_path / name).mkdir()
            return stack.enter_context(nginx(tmp_path / name, unavailable, **config))

        def cache(name, upstream, zone):
            server = f"location / {{ proxy_pass {upstream.url}; proxy_cache z; }}"
            return start(name, server=server, http=f"proxy_cache_path held keys_zone=z:{zone};")

        origin = start("server", server=SERVER)
        above = cache("origin", origin, "80k") if design == "shield" else origin
        clients = {
            site: http.client.HTTPConnection("127.0.0.1", cache(site, above, "32k").port, 60)
            for site in SITES
        }
        for site, url in draw_requests(4000):
            rows.append(f'{time.time():.6f},{site},{url},"{CONTROL[url.split("/")[1]]}"\n')
            clients[site].request("GET", url)
            assert clients[site].getresponse().read() == b"x"
        for client in clients.values():
            client.close()
    real = 1 - len(origin.requests()) / len(rows)
    held = {
        own.parent.name: {"capacity": len(list(own.iterdir()))} for own in tmp_path.glob("*/held")
    }
    (tmp_path / "log.csv").write_text("time,pop,url,cache_control\n" + "".join(rows))
    (tmp_path / "net.csv").write_text(
        "a,b,delay_ms\n" + "".join(f"origin,{s},0.01\n" for s in SITES)
    )
    built = scenario(
        topology={"source": str(tmp_path / "net.csv"), "origins": ["origin"], "edges": SITES}
        | {"origin_delay_ms": 0.01},
        workload={"kind": "trace", "file": str(tmp_path / "log.csv")},
        variant=[{"name": design, "strategy": design, "routers": held}],
    )
    simulated = summaries(built)[design]["hit_ratio"]
    print(f"{design}: nginx {real:.2%}, simulated {simulated:.2%}, with {held}")
    assert max(own["capacity"] for own in held.values()) < 800  # So every cache has had to evict.
    assert simulated == pytest.approx(real, abs=0.03)
