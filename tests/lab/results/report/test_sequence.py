"""The sequence diagram of `ndnlite explain`."""

from types import SimpleNamespace

from ndnlite.lab.results.report.charts import sequence, style


def event(time_s, router, kind, text="", **more):
    return {"time_s": time_s, "router": router, "event": kind, "name": "/a", "text": text, **more}


REQUEST = [
    event(1.0, "edge", "received", packet="interest", peer="user", app=True),
    event(1.0, "edge", "cs", "miss"),
    event(1.0, "edge", "sent", packet="interest", peer="user"),  # A router may have that name too.
    event(1.005, "user", "received", packet="interest", peer="edge"),
    event(1.005, "user", "sent", packet="data", peer="edge"),
]


def drawn(events):
    explained = {"variant": "lru", "name": "/a", "events": events}
    with style.house_style():
        return sequence.chart(SimpleNamespace(explained=explained))


def test_each_packet_is_one_arrow_between_its_lifelines_in_the_order_of_time():
    (axes,) = drawn(REQUEST).sheet.figure.axes
    asked, note, onward, back = (line.get_xydata() for line in axes.lines)
    assert asked[0, 0] < note[0, 0] == onward[0, 0] < back[0, 0]
    assert asked[1, 0] > asked[0, 0] and onward[1, 0] > onward[0, 0] and back[1, 0] < back[0, 0]
    assert asked[0, 1] < note[0, 1] < onward[0, 1] < back[0, 1] and axes.yaxis_inverted()
    assert {"CS: miss", "0.0", "5.0", "data"} <= {text.get_text() for text in axes.texts}


def test_a_long_story_goes_on_in_further_panels_and_says_where_it_was_cut(monkeypatch):
    monkeypatch.setattr(sequence, "MAX_STEPS", 25)
    chart = drawn([event(at, f"r{at}", "cs", "miss") for at in range(30)])
    assert [len(axes.lines) for axes in chart.sheet.figure.axes] == [10, 10, 5]
    assert "Only the first 25 steps" in chart.caption
