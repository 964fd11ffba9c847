"""One router's side of the label protocol, with its messages passed by hand."""

import math

import pytest
from support.network import Domain, line

from ndnlite.labels.distributed import RETRY_S, LabelProtocol
from ndnlite.protocol import control, tlv
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing.database import Advert

PATIENCE_S = 60.0


def advert(router, links=None, k=2, label=-1, view=b"", complete=True):
    return Advert(router, 1, links or {}, complete, [], k, label, view)


def show_map(protocol, cost=1, now=0.0, **fields):
    """Tell it of routers a and b, and return the questions that it then asks."""
    links = {"a": {"b": cost}, "b": {"a": cost}}
    protocol.on_map({name: advert(name, links[name], **fields) for name in links}, links, now)
    return protocol.on_timer(now)


@pytest.fixture
def b():
    """The router that waits for the other's turn."""
    return LabelProtocol("b", 2, -1, PATIENCE_S)


def test_a_restarted_router_takes_back_its_label(b):
    b.restore(advert("b", label=0, view=b"old view"))
    assert show_map(b) == [] and (b.label, b.view) == (0, b"old view")


def test_no_label_is_restored_from_another_k_or_over_a_configured_one(b):
    b.restore(advert("b", k=3, label=1))
    b.restore(advert("b", view=b"old view"))
    configured = LabelProtocol("b", 2, 0, PATIENCE_S)
    configured.restore(advert("b", label=1))
    assert (b.label, b.view, configured.label) == (-1, b"", 0)


def test_a_label_outlives_a_restart_though_a_new_round_would_choose_another():
    domain = Domain(line(3), strategy="coop", k=2, labels={"r0": 0, "r1": 1, "r2": 1})
    domain.start_all().settle().kill("r2")
    domain.configs["r2"].label = None
    domain.start("r2")
    assert domain.settle().labels() == {"r0": 0, "r1": 1, "r2": 1}


@pytest.mark.parametrize("label", [-1, 2, 4096])
def test_a_label_out_of_range_is_refused(b, label):
    ((router, question),) = show_map(b)
    with pytest.raises(DecodeError, match="out of range"):
        b.on_answer(router, question, control.pack({"a": 0, "b": label}), 0.0)
    assert b.on_timer(1.0) == [(router, question)] and b.label == -1


def test_an_answer_from_another_round_is_ignored(b):
    ((router, earlier),) = show_map(b)
    ((_, question),) = show_map(b, cost=2)
    b.on_answer(router, earlier, control.pack({"a": 1, "b": 0}), 0.0)
    assert b.on_timer(1.0) == [(router, question)] and b.label == -1
    b.on_answer(router, question, control.pack({"a": 0, "b": 1}), 1.0)
    assert b.on_timer(1.0) == [] and b.label == 1


def test_a_question_from_another_round_is_told_only_the_routers_own_label(b):
    a = LabelProtocol("a", 2, -1, PATIENCE_S)
    ((_, earlier),) = show_map(b)
    ((_, question),) = show_map(b, cost=2)
    assert a.answer(question) is None
    assert show_map(a, cost=2) == []
    assert a.answer(question) == control.pack({"a": 0, "b": 1})
    assert a.answer(earlier) == control.pack({"a": 0})


def test_a_question_is_repeated_at_its_time_and_not_before(b):
    asked = show_map(b, now=10.0)
    assert b.deadline == 10 + RETRY_S and b.on_timer(10 + RETRY_S / 2) == []
    assert b.on_timer(10 + RETRY_S) == asked and b.deadline == 10 + 2 * RETRY_S
    assert show_map(b, now=10 + 1.5 * RETRY_S) == [], "the same map began a new round"
    b.on_answer(*asked[0], control.pack({"a": 0, "b": 1}), 10.4)
    assert b.deadline == 10.4 and b.on_timer(10.4) == [] and b.deadline == math.inf


def test_on_a_map_that_is_not_whole_a_round_waits_until_the_links_have_rested(b):
    assert show_map(b, now=1.0, complete=False) == [] and b.deadline == 1 + PATIENCE_S
    assert show_map(b, now=2.0, complete=False) == [] and b.deadline == 1 + PATIENCE_S
    assert show_map(b, cost=2, now=3.0, complete=False) == [] and b.deadline == 3 + PATIENCE_S
    assert b.on_timer(2 + PATIENCE_S) == [] and len(b.on_timer(3 + PATIENCE_S)) == 1


def test_a_router_with_another_k_takes_no_part(b, caplog):
    links = {"a": {"b": 1}, "b": {"a": 1}}
    for _ in range(2):
        b.on_map({"a": advert("a", links["a"], k=3), "b": advert("b", links["b"])}, links, 0.0)
        assert b.on_timer(0.0) == [] and b.label == -1
    assert caplog.messages == ["no labels yet: only 1 of k = 2 routers in reach"]


@pytest.mark.parametrize(
    "parts",
    [[bytes(8)], [bytes(8), b"\0", b""], [bytes(7), b"\0"], [bytes(8), b""], [bytes(8), b"\3"]],
)
def test_a_malformed_question_is_refused(b, parts):
    with pytest.raises(DecodeError, match="bad label question"):
        b.answer(b"".join(tlv.encode(tlv.GENERIC, part) for part in [b"label", *parts]))


@pytest.mark.parametrize("label", [0, 1])
def test_a_router_that_has_a_label_takes_no_part_in_a_round(label):
    labelled = LabelProtocol("a", 2, label, PATIENCE_S)
    labelled.on_map({"a": advert("a")}, {"a": {}}, 0.0)
    assert labelled.deadline == math.inf
    assert show_map(labelled) == [] and (labelled.label, labelled.view) == (label, b"")
