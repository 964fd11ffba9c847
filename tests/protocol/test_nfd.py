"""NFD management, with python-ndn writing the requests and reading the answers."""

from hashlib import sha256
from random import Random

import pytest
from ndn import encoding as peer
from ndn.app_support import nfd_mgmt
from ndn.security import DigestSha256Signer

from ndnlite.daemon.management import nfd as server
from ndnlite.daemon.management.nfd import Datasets, NfdManagement
from ndnlite.daemon.management.nfd_commands import Rights
from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.packets import decode_interest, make_data, make_interest

PREFIX = names.from_uri("/app")
COUNTERS = ["interests_in", "interests_out", "data_in", "data_out", "nacks_in", "nacks_out"]


class Host:
    def __init__(self):
        self.routes = {}
        self.router = Router(RouterConfig(name="r"), Random(1))
        for face_id in (7, 8):
            self.router.faces[face_id] = face = Face("test://", True, False)
            face.id = face_id

    def add_route(self, prefix, face_id, cost, origin, lifetime_s, flags):
        if prefix == names.from_uri("/full"):
            raise JobError("the FIB is full")
        self.routes[prefix, face_id, origin] = (cost, lifetime_s)
        self.router.add_route(prefix, self.router.faces[face_id], 0.0, cost, origin)

    def remove_route(self, prefix, face_id, origin):
        self.routes.pop((prefix, face_id, origin), None)

    def unix_time_ms(self):
        return 2000

    def status(self):
        counters = {key: 10 + index for index, key in enumerate(COUNTERS)}
        face = counters | {"bytes_in": 100, "bytes_out": 200, "mtu": 8800}
        return {
            "version": "1.2",
            "listen": ["udp://127.0.0.1:1"],
            "started_ms": 1000,
            "tables": {"fib": 1, "pit": 2, "cs": 3},
            "counters": counters | {"satisfied": 4, "unsatisfied": 5},
            "faces": [
                face
                | {"id": 7, "uri": "fd://5", "local_uri": "unix:///s"}
                | {"local": True, "persistent": False},
                face
                | {"id": 8, "uri": "udp://127.0.0.1:2", "local_uri": "udp://127.0.0.1:1"}
                | {"local": False, "persistent": True},
            ],
            "routes": [
                {"prefix": names.to_uri(prefix), "face": face_id, "origin": origin, "cost": cost}
                | {"flags": 1}
                for (prefix, face_id, origin), (cost, _) in self.routes.items()
            ],
        }

    summary = status


@pytest.fixture
def host():
    return Host()


def signed_name(module, verb, **fields):
    return peer.make_interest(nfd_mgmt.make_command(module, verb, **fields), peer.InterestParam())


def signed_interest(module, verb, **fields):
    name = nfd_mgmt.make_command_v2(module, verb, **fields)
    return peer.make_interest(name, peer.InterestParam(), b"", DigestSha256Signer(True))


def answer(host, interest, rights=Rights.ALL):
    data = NfdManagement(host).handle(interest, 7, 0.0, rights)
    assert interest.matches(data)
    return data.content


def command(host, wire, rights=Rights.ALL):
    return answer(host, decode_interest(bytes(wire)), rights)


def dataset(host, uri, query=b""):
    name = names.from_uri(f"/localhost/nfd/{uri}") + (query and tlv.encode(tlv.GENERIC, query))
    return answer(host, make_interest(name, 1, can_be_prefix=True, must_be_fresh=True))


@pytest.mark.parametrize("form", [signed_name, signed_interest])
def test_register_and_unregister_in_both_formats(host, form):
    read = nfd_mgmt.parse_response(command(host, form("rib", "register", name="/app")))
    keys = ["status_code", "face_id", "origin", "cost", "flags", "expiration_period"]
    assert [read[key] for key in keys] == [200, 7, 0, 0, 1, None]
    assert peer.Name.to_str(read["name"]) == "/app"
    assert host.routes == {(PREFIX, 7, 0): (0, None)}
    read = nfd_mgmt.parse_response(command(host, form("rib", "unregister", name="/app")))
    assert [read[key] for key in keys] == [200, 7, 0, None, None, None]
    assert host.routes == {}


def test_every_parameter_reaches_the_host_and_the_response(host):
    fields = {"face_id": 8, "origin": 255, "cost": 9, "flags": 2, "expiration_period": 1500}
    wire = signed_interest("rib", "register", name="/", **fields)
    assert fields.items() <= nfd_mgmt.parse_response(command(host, wire)).items()
    assert host.routes == {(b"", 8, 255): (9, 1.5)}


@pytest.mark.parametrize(
    ("module", "verb", "fields", "code"),
    [
        ("rib", "register", {"cost": 1}, 400),
        ("rib", "unregister", {"cost": 1}, 400),
        ("rib", "register", {"name": "/app", "face_id": 99}, 410),
        ("rib", "register", {"name": "/a" * 33}, 414),
        ("rib", "register", {"name": "/full"}, 503),
        ("rib", "announce", {"name": "/app"}, 501),
        ("faces", "create", {}, 400),
        ("faces", "create", {"uri": "nonsense"}, 400),
        ("faces", "create", {"uri": "udp4://localhost:3"}, 400),
        ("faces", "create", {"uri": "udp6://127.0.0.1:3"}, 400),
        ("faces", "create", {"uri": "unix:///s"}, 406),
        ("faces", "create", {"uri": "udp4://127.0.0.1:1"}, 406),
        ("faces", "create", {"uri": "udp4://127.0.0.1:0"}, 406),
        ("faces", "create", {"uri": "udp4://127.0.0.1:3", "mtu": 10}, 406),
        ("faces", "create", {"uri": "udp4://127.0.0.1:3", "flags": 2, "mask": 2}, 406),
        ("faces", "create", {"uri": "udp://127.0.0.1:2"}, 409),
        ("faces", "destroy", {"face_id": 0}, 400),
        ("cs", "erase", {}, 400),
        ("cs", "erase", {"name": "/", "count": 0}, 400),
        ("cs", "config", {"flags": 1}, 400),
        ("cs", "config", {"capacity": 1 << 60}, 400),
        ("strategy-choice", "set", {"name": "/app"}, 400),
        (
            "strategy-choice",
            "set",
            {"name": "/app", "strategy": "/localhost/nfd/strategy/asf"},
            404,
        ),
        ("strategy-choice", "unset", {"name": "/"}, 400),
    ],
)
def test_refusals(host, module, verb, fields, code):
    content = command(host, signed_interest(module, verb, **fields))
    assert nfd_mgmt.parse_response(content)["status_code"] == code
    assert nfd.ControlResponse.decode(content).code == code
    assert host.routes == {}


@pytest.mark.parametrize(
    ("module", "verb", "fields", "allowed"),
    [
        ("rib", "register", {"name": "/app"}, True),
        ("rib", "unregister", {"name": "/app", "face_id": 7}, True),
        ("rib", "register", {"name": "/app", "face_id": 8}, False),
        ("rib", "unregister", {"name": "/app", "face_id": 8}, False),
        ("rib", "register", {"name": "/localhop/nfd/rib/register"}, False),
        ("rib", "register", {"name": "/localhost/ndnlite/status"}, False),
        ("rib", "list", {}, False),
        ("faces", "query", {}, False),
        ("faces", "create", {"uri": "udp4://127.0.0.1:3"}, False),
        ("faces", "destroy", {"face_id": 8}, False),
        ("cs", "erase", {"name": "/"}, False),
        ("cs", "config", {"capacity": 0}, False),
        ("strategy-choice", "set", {"name": "/", "strategy": "/s"}, False),
        ("strategy-choice", "unset", {"name": "/app"}, False),
    ],
)
def test_a_face_with_fewer_rights_may_only_register_itself(host, module, verb, fields, allowed):
    wire = signed_interest(module, verb, **fields)
    codes = [
        nfd_mgmt.parse_response(command(host, wire, rights))["status_code"]
        for rights in (Rights.NONE, Rights.REGISTER)
    ]
    assert codes == [403, 200 if allowed else 403]


def test_erasing_says_when_more_is_left(host):
    store = host.router.view.store
    for name in [PREFIX + names.segment(number) for number in range(300)] + [names.from_uri("/b")]:
        store.insert(make_data(name, b""), 0.0)
    answers = [
        nfd_mgmt.parse_response(command(host, signed_interest("cs", "erase", name="/app", **more)))
        for more in ({"count": 4}, {}, {})
    ]
    assert [(a["count"], a["capacity"]) for a in answers] == [(4, None), (256, 256), (40, None)]
    assert store.names() == [names.from_uri("/b")]


def test_the_mask_says_which_of_the_stores_switches_change(host):
    store = host.router.view.store
    for flags, mask, expected in [(0, 1, 2), (1, 2, 0), (3, 1, 1), (0, 0, 1)]:
        wire = signed_interest("cs", "config", flags=flags, mask=mask)
        assert nfd_mgmt.parse_response(command(host, wire))["flags"] == expected
        assert (store.admit, store.serve) == (bool(expected & 1), bool(expected & 2))
        assert nfd_mgmt.CsInfo.parse(dataset(host, "cs/info")[2:]).flags == expected


def test_python_ndn_reads_and_verifies_our_command():
    verb = names.from_uri("/localhost/nfd/rib/register")
    ours = nfd.make_command(verb, nfd.ControlParameters(PREFIX, cost=3), 2**63, 1234, 1000)
    name, _, _, signature = peer.parse_interest(ours.wire)
    assert name[:5] == nfd_mgmt.make_command_v2("rib", "register", name="/app", cost=3)
    info = signature.signature_info
    assert (info.signature_time, info.signature_nonce) == (1234, 2**63)
    covered = b"".join(signature.signature_covered_part)
    assert sha256(covered).digest() == signature.signature_value_buf


def test_general_status(host):
    read = nfd_mgmt.GeneralStatus.parse(dataset(host, "status/general"))
    assert (read.nfd_version, read.start_timestamp, read.current_timestamp) == ("1.2", 1000, 2000)
    assert (read.n_fib_entries, read.n_pit_entries, read.n_cs_entries) == (1, 2, 3)
    assert (read.n_in_interests, read.n_in_data, read.n_in_nacks) == (10, 12, 14)
    assert (read.n_out_interests, read.n_out_data, read.n_out_nacks) == (11, 13, 15)
    assert (read.n_satisfied_interests, read.n_unsatisfied_interests) == (4, 5)


def test_face_list(host):
    app, other = nfd_mgmt.FaceStatusMsg.parse(dataset(host, "faces/list")).face_status
    assert (app.face_id, app.uri, app.local_uri) == (7, "fd://5", "unix:///s")
    assert app.face_scope == nfd_mgmt.FaceScope.LOCAL
    assert app.face_persistency == nfd_mgmt.FacePersistency.ON_DEMAND
    assert (other.uri, other.mtu, other.n_out_bytes) == ("udp4://127.0.0.1:2", 8800, 200)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"face_id": 7}, [7]),
        ({"uri": "udp4://127.0.0.1:2"}, [8]),
        ({"uri_scheme": "unix"}, [7]),
        ({"face_id": 7, "uri_scheme": "udp4"}, []),
    ],
)
def test_face_query(host, fields, expected):
    query = nfd_mgmt.FaceQueryFilter()
    query.face_query_filter = nfd_mgmt.FaceQueryFilterValue()
    for key, value in fields.items():
        setattr(query.face_query_filter, key, value)
    read = nfd_mgmt.FaceStatusMsg.parse(dataset(host, "faces/query", bytes(query.encode())))
    assert [face.face_id for face in read.face_status] == expected


def test_the_fib_has_each_face_once_and_the_rib_every_route(host):
    host.add_route(PREFIX, 7, 5, 255, None, 1)
    host.add_route(PREFIX, 7, 2, 0, None, 1)
    (entry,) = nfd_mgmt.FibStatus.parse(dataset(host, "fib/list")).entries
    assert peer.Name.to_str(entry.name) == "/app"
    assert [(hop.face_id, hop.cost) for hop in entry.next_hop_records] == [(7, 2)]
    (entry,) = nfd_mgmt.RibStatus.parse(dataset(host, "rib/list")).entries
    assert [(route.origin, route.cost) for route in entry.routes] == [(255, 5), (0, 2)]


def test_damaged_requests_get_an_answer_or_silence(host):
    rng = Random(1)
    management = NfdManagement(host)
    arguments = [nfd.ControlParameters(PREFIX, 7, 0, 1, 1, 9).encode(), b"\x96\x03\x69\x01\x07"]
    verbs = ["rib/register", "rib/unregister", "faces/query", "fib/list", "faces", ""]
    answered = 0
    for _ in range(5000):
        argument = bytearray(rng.choice(arguments))
        argument[rng.randrange(len(argument))] = rng.choice([0, 1, 3, 7, rng.randrange(256)])
        name = names.from_uri(f"/localhost/nfd/{rng.choice(verbs)}")
        name += tlv.encode(tlv.GENERIC, bytes(argument)) + rng.choice([b"", names.segment(1)])
        interest = make_interest(name, 1, can_be_prefix=True)
        if data := management.handle(interest, 7, 0.0):
            assert interest.matches(data)
            answered += 1
    assert answered > 2500


def open_snapshot(datasets, content, now=0.0):
    interest = make_interest(PREFIX, 1, can_be_prefix=True)
    return datasets.serve(interest, PREFIX, lambda: content, now)


def read_segment(datasets, first, number, now=0.0):
    interest = make_interest(names.parent(first.name) + names.segment(number), 1)
    return datasets.serve(interest, PREFIX, pytest.fail, now)


def test_a_reader_keeps_its_snapshot_while_the_dataset_changes():
    datasets, content = Datasets(), Random(1).randbytes(20_000)
    first = open_snapshot(datasets, content)
    assert open_snapshot(datasets, bytes(20_000)).name > first.name
    pieces = [read_segment(datasets, first, number) for number in range(3)]
    assert b"".join(piece.content for piece in pieces) == content
    assert first.final_block == names.segment(2)
    assert read_segment(datasets, first, 3) is None


def test_every_segment_answers_a_signed_interest():
    datasets, content = Datasets(), Random(1).randbytes(10_000)
    signed = make_interest(PREFIX, 1, can_be_prefix=True, parameters=b"1")
    first = datasets.serve(signed, PREFIX, lambda: content, 0.0)
    second_name = PREFIX + names.split(first.name)[-2] + names.segment(1)
    again = make_interest(second_name, 2, parameters=b"2")
    second = datasets.serve(again, PREFIX, pytest.fail, 0.0)
    assert signed.matches(first) and again.matches(second)
    assert first.content + second.content == content


def test_snapshots_are_bounded_in_time_number_and_size():
    datasets, content = Datasets(), bytes(10_000)
    first = open_snapshot(datasets, content)
    assert read_segment(datasets, first, 1, now=9) and read_segment(datasets, first, 1, now=18)
    assert read_segment(datasets, first, 1, now=18 + server.SNAPSHOT_IDLE_S) is None
    firsts = [open_snapshot(datasets, content) for _ in range(server.MAX_SNAPSHOTS + 1)]
    assert read_segment(datasets, firsts[0], 1) is None and read_segment(datasets, firsts[1], 1)
    huge = open_snapshot(datasets, bytes(server.MAX_SNAPSHOT_BYTES + 1))
    assert read_segment(datasets, huge, 1) and read_segment(datasets, firsts[1], 1) is None
