"""The report of a run whose objects have sizes."""

import re

from support import studies

import ndnlite
from ndnlite.lab.results import metrics


def test_the_page_sets_the_rise_in_internal_traffic_beside_the_saving(tmp_path):
    text = studies.SCENARIO.replace("rate = 5", 'rate = 5\nsize = "4MB"\nsize_sigma = 1')
    path = studies.write(tmp_path, text=text.replace("capacity = 5", 'capacity = "30MB"'))
    lru, coop = ndnlite.run(path, out=tmp_path / "out")["variants"].values()
    page = (tmp_path / "out/report.html").read_text()
    saved = 1 - coop["origin_bytes"] / lru["origin_bytes"]
    rise = coop["link_bytes"] / lru["link_bytes"] - 1
    overview = re.search(r'(?s)id="table-overview">.*?</table>', page)[0].replace("−", "-")
    amount = metrics.bytes_text(lru["origin_bytes"] - coop["origin_bytes"])
    assert f"coop{saved:.1%} ({amount}){rise:+.1%}" in re.sub("<.*?>", "", overview)
    chart = re.search(r'(?s)<figure id="traffic".*?</figure>', page)[0]
    table = re.search(r'(?s)id="table-rates">.*?</table>', page)[0]
    for key, rate in coop["gbps"].items():
        shown = f">{metrics.gbps_text(rate)}<"
        assert shown in table and (shown in chart or key == "origin_peak")
    assert "<b>x</b>" not in page


def test_sizes_and_rates_are_written_to_three_digits():
    sizes = [metrics.bytes_text(size) for size in (0, 999, 999_499, 999_600, 1.234e13)]
    assert sizes == ["0 B", "999 B", "999 kB", "1 MB", "12.3 TB"]
    rates = [metrics.gbps_text(rate) for rate in (0, 1.234e-5, 0.5, 1234.6)]
    assert rates == ["0", "0.0000123", "0.500", "1,235"]
