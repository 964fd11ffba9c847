"""What docs/api.md promises a user's scheme, and the mistakes that are reported."""

import math
import re
import textwrap

import pytest
from support.bench import Bench
from support.network import Domain, line, segment
from support.scenarios import ROOT, outcomes, scenario, summaries

from ndnlite.node import hooks, schemes

BACKENDS = ["sim", pytest.param("local", marks=pytest.mark.network)]


@pytest.fixture
def scheme(tmp_path):
    """Saves the body of a class, and returns the name by which a configuration finds it."""

    def save(body, base="Strategy", name="Mine"):
        body = textwrap.indent(textwrap.dedent(body), "    ")
        path = tmp_path / f"{name}.py"
        path.write_text(f"from ndnlite import *\nclass {name}({base}):\n{body}\n")
        return f"{path}:{name}"

    return save


def chain(strategy, count=4, **settings):
    """origin - r0 - r1 - ... - viewer, with real frames."""
    domain = Domain(line(count), strategy=strategy, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer(f"r{count - 1}")
    return domain.settle()


def strategy_at(domain, router):
    return domain.router(router).forwarder.strategy


def act(domain, router, action):
    """Do what a hook would, and let its packets travel."""
    action(domain.router(router).view)
    domain.router(router).on_timer(domain.engine.now)
    domain.engine.flush(domain.nodes[router])
    domain.run(0.5)


def warnings(domain):
    return [text for status in domain.statuses().values() for text in status["warnings"]]


SEARCHER = """
    def lookup(self, request):
        request.reply_tag = (int(self.router.name[1:]),)
        return super().lookup(request) if request.sent_here else None
    def on_miss(self, request):
        if request.from_consumer:
            self.heard = []
            request.probe("r2")
    def on_detour_failed(self, request):
        self.heard.append((request.tried[-1], request.reply_tag))
        if len(request.tried) < 3:
            request.probe(f"r{2 - len(request.tried)}")
    def on_data(self, request, data):
        if self.router.name == "r0":
            self.cache(data)
"""


def test_probes_follow_each_other_and_their_nacks_carry_tags(scheme):
    domain = chain(scheme(SEARCHER))
    assert domain.fetch(domain.viewer, segment(0))
    assert strategy_at(domain, "r3").heard == [("r2", (2,)), ("r1", (1,)), ("r0", (0,))]
    assert domain.fetch(domain.viewer, segment(0))
    assert len(domain.origin.asked) == 1 and not warnings(domain)


@pytest.mark.parametrize(
    "target, text", [("'r2'", "to 'r2' again"), ("str(len(request.tried))", "more than 64")]
)
def test_endless_detours_are_ended_and_reported(scheme, target, text):
    body = SEARCHER.replace("< 3", "< 999").replace('f"r{2 - len(request.tried)}"', target)
    domain = chain(scheme(body))
    assert domain.fetch(domain.viewer, segment(0))
    assert any(text in warning for warning in warnings(domain)) and len(warnings(domain)) < 9


TALKER = """
    def setup(self):
        self.told, self.replies = [], []
    def on_message(self, message):
        self.told.append(message)
        return b"r" * 3000
    def on_reply(self, router, message, content):
        self.replies.append((router, message, len(content)))
"""


def test_a_message_is_any_bytes(scheme):
    domain = chain(scheme(TALKER))
    like_ours = [b"\x08\x04ping", b"\x08\x05label", b"\x08\x05bytes", b"\x01\x20" + bytes(32)]
    sent = [b"", b"hello", b"\xff" * 5000, segment(3), *like_ours]
    for target in ("r0", "r3"):
        for message in sent:
            act(domain, "r3", lambda view, to=target, told=message: view.tell(to, told))
        assert strategy_at(domain, target).told == sent
    expected = [(target, message, 3000) for target in ("r0", "r3") for message in sent]
    assert strategy_at(domain, "r3").replies == expected and not warnings(domain)


@pytest.mark.parametrize(
    "action, text",
    [
        (lambda view: view.tell("r9", b"x"), "gave tell the name 'r9'"),
        (lambda view: view.fetch(segment(0), "r9"), "gave fetch the name 'r9'"),
        (lambda view: view.fetch(b"/video/a"), "no name"),
        (lambda view: view.tell("r0", bytes(5001)), "message of 5001 bytes"),
        (lambda view: view.tell("r0", bytes(4000)), "reply of 6000 bytes"),
    ],
)
def test_what_cannot_be_sent_is_reported(scheme, action, text):
    domain = chain(scheme(TALKER.replace("3000", "6000")), 2)
    act(domain, "r1", action)
    assert [text in warning for warning in warnings(domain)] == [True]


def test_a_router_that_joins_later_was_no_mistake():
    domain = Domain(line(2))
    domain.start("r0")
    act(domain, "r0", lambda view: view.tell("r1", b"x"))
    assert warnings(domain)
    domain.start("r1")
    assert not warnings(domain.settle())


def test_prefetching_neighbours_and_link_load():
    domain = chain("edge", 3, routing={"hello_interval_s": 0.0})
    view = domain.router("r1").view
    before = view.link_load("r0"), view.link_load("r2")
    act(domain, "r1", lambda view: view.fetch(segment(7)))
    act(domain, "r2", lambda view: view.fetch(segment(8), "r1"))
    assert domain.origin.asked == [segment(7)] and view.store.names() == [segment(7)]
    assert view.neighbours == ["r0", "r2"] and not domain.router("r2").view.is_pending(segment(8))
    up, down = (
        {key: count - old[key] for key, count in view.link_load(end).items() if count > old[key]}
        for end, old in zip(view.neighbours, before, strict=True)
    )
    assert up.pop("bytes_out") > len(segment(7)) and up == {"interests_out": 1, "data_in": 1}
    assert down.keys() == {"interests_in", "nacks_out", "bytes_out"}
    distances = [domain.router(r).view.origin_distance_ms(segment(0)) for r in domain.routers]
    assert distances == [0, 1, 2] and view.origin_distance_ms(b"\x08\x01x") == math.inf


def test_a_timer_repeats_and_cannot_stop_the_clock(scheme):
    body = """
        def setup(self, gap_s):
            self.gap_s, self.times, self.router.alarm = gap_s, [], 0.0
        def on_alarm(self):
            self.times.append(self.router.now)
            self.router.alarm = self.router.now + self.gap_s
    """
    steady, restless = (Bench(strategy=scheme(body), parameters={"gap_s": s}) for s in (2, 0))
    steady.wait(5)
    restless.wait(0.1)
    assert steady.router.forwarder.strategy.times == [0, 2, 4]
    assert len(restless.router.forwarder.strategy.times) <= 101


@pytest.mark.parametrize("backend", BACKENDS)
def test_mistakes_are_a_runs_warnings_and_fail_no_request(scheme, backend):
    body = """
        def on_miss(self, request):
            request.tag = (1,) * 17
            if request.from_consumer:
                request.via("nowhere")
        def on_hit(self, request, data):
            request.reply_tag = (1 << 63,) if self.router.rng.random() < 0.5 else (0.5,)
        def on_date(self, request, data):
            pass
    """
    built = scenario(
        topology={"edges": 3},
        workload={"kind": "zipf", "objects": 30, "requests": 150, "warmup_requests": 0},
        variant=[{"name": "v", "strategy": scheme(body)}],
    )
    found = summaries(built, backend)["v"]
    assert found["delivered"] == 150 and found["origin_requests"] <= 30
    for text in ("'nowhere'", "more than 16", "64 bits", "other than an int", "mean 'on_data'"):
        assert any(text in warning for warning in found["warnings"]), text


def test_the_shared_case(shared):
    found = summaries(scenario(shared / "cases" / "inputs" / "schemes.toml"))
    assert found["Retry"]["messages"] > found["Once"]["messages"]
    assert [name for name, one in found.items() if one["warnings"]] == ["Nowhere", "Misspelt"]


@pytest.mark.parametrize(
    "base, method, hint",
    [
        ("Strategy", "onData", "mean 'on_data'"),
        ("Strategy", "miss", "mean 'on_miss'"),
        ("Strategy", "look_up", "mean 'lookup'"),
        ("Strategy", "set_up", "mean 'setup'"),
        ("Strategy", "on_interest", "the hooks are"),
        ("Policy", "admit", "mean 'admits'"),
        ("Policy", "on_touch", "mean 'touch'"),
    ],
)
def test_a_misspelt_hook_is_found_unless_it_is_a_helper(scheme, base, method, hint):
    body = f"def {method}(self): pass\ndef unrelated(self): pass\n"
    (text,) = hooks.misspelt(schemes.find(base.lower(), scheme(body, base)))
    assert f"Mine.{method} " in text and hint in text
    helped = scheme(body + f"def _use(self): return [self.{method}() for _ in ()]", base)
    assert hooks.misspelt(schemes.find(base.lower(), helped)) == ()


FIFO = """
    def insert(self, key, now):
        self.slots.append(key)
    def remove(self, key):
        self.slots.remove(key)
    def victim(self):
        return self.slots[0]
"""


@pytest.mark.parametrize(
    "start", ["def setup(self):", "def __init__(self, capacity, rng):"], ids=["setup", "init"]
)
def test_a_policy_may_have_its_own_slots_size_weight_scale_and_resize(scheme, start):
    body = f"""
    {start}
        self.slots, self.size, self.weight, self.scale = [], 0, {{}}, 0.5
    def resize(self):
        raise AssertionError("the store called a helper")
    def _grow(self):
        self.resize()
    """
    r = Bench(cache={"capacity": 3, "policy": scheme(body + FIFO, "Policy")})
    for uri in "abcd":
        r.fetch(uri)
    r.router.view.store.resize({b"": (2, 10_000)})
    assert r.stored() == ["/c", "/d"] and not r.router.view.warnings()


def test_a_policy_sees_sizes_and_misses(scheme):
    body = """
    def setup(self):
        self.counts_misses, self.slots, self.seen = True, [], []
    def on_store_miss(self, key, now):
        self.seen.append(to_uri(key))
    def admits(self, key, now):
        self.seen.append((self.size(key), self.weight(self.slots[0])))
        return True
    """
    r = Bench(cache={"capacity": "1kB", "stand_ins": True, "policy": scheme(body + FIFO, "Policy")})
    for uri, size in [("/a", 600), ("/a", 600), ("/b", 700)]:
        r.fetch(uri, stands_for=size)
    assert r.router.view.store.partitions[0].ordinary.policy.seen == ["/a", "/b", (700, 600)]


@pytest.mark.parametrize("backend", BACKENDS)
def test_most_popular_content_runs_as_the_manual_has_it(tmp_path, backend):
    page = (ROOT / "docs" / "cooperating-schemes.md").read_text()
    for suffix, language in (("py", "python"), ("toml", "toml")):
        (tmp_path / f"mpc.{suffix}").write_text(
            re.search(f"```{language}\n(.*?)```", page, re.S)[1]
        )
    code, api = (tmp_path / "mpc.py").read_text(), (ROOT / "docs" / "api.md").read_text()
    used = re.findall(r"(?:router|store|request|data)\.(\w+)|def (on_\w+)", code)
    assert all(re.search(rf"`(\w+\.)?{one or hook}\b", api) for one, hook in used)
    lce, mpc = outcomes(scenario(tmp_path / "mpc.toml"), backend).values()
    assert mpc.summary["delivered"] == 1000
    assert not any(status["warnings"] for status in mpc.statuses.values())
    assert mpc.summary["hit_ratio"] > lce.summary["hit_ratio"] + 0.03
    assert sum(status["tables"]["accepted"] for status in mpc.statuses.values()) > 20
