"""The logs of CDNs, proxies and research sets, wrapped and packed as they arrive."""

import csv
import gzip
import io
import json
import struct
import zipfile
from datetime import UTC, datetime

import polars as pl
import pytest

from ndnlite.errors import InputError

SECONDS, HOSTS, SIZES = (0, 3, 8, 9), "abab", (7000, 9000, 7000, 9000)
START = datetime(2025, 3, 3, 10, tzinfo=UTC).timestamp()
HOSTED, PLAIN = ["/a.test/v", "/b.test/v"] * 2, ["/a", "/b"] * 2
COMMON = '{ip} - - [{clf}] "GET /{h} HTTP/1.1" 200 {size} "-" "tv 2"'


def rows(layout):
    """Two objects, each missed and then hit, by four clients."""
    found = []
    for n, (second, host, size) in enumerate(zip(SECONDS, HOSTS, SIZES, strict=True)):
        at = datetime.fromtimestamp(START + second, UTC)
        values = {
            "h": host,
            "size": size,
            "ip": f"10.0.0.{n}",
            "hit": n // 2,
            "unix": at.timestamp(),
        }
        values |= {"iso": f"{at:%Y-%m-%dT%H:%M:%S}.000Z", "clf": f"{at:%d/%b/%Y:%H:%M:%S} +0000"}
        found.append(layout.format(**values, at=at, word=["MISS", "HIT"][n // 2]))
    return found


def text(layout, header=""):
    return "\n".join([header, *rows(layout)]).lstrip("\n") + "\n"


def as_json(**layouts):
    return json.dumps(layouts).replace("{", "{{", 1)[:-1] + "}}"


ENVOY = '[{iso}] "GET /v HTTP/2" 200 - %s31 {size} 20 3 "{ip}" "tv 2" "id" "{h}.test" "10.9.9.9:80"'
# The layout, its format, its names, and whether it has verdicts.
FORMS = {
    "Envoy": (ENVOY % "", "envoy", HOSTED, False),
    "Istio": (
        ENVOY % 'via_upstream - "-" ' + " out|80 - 10.8.8.8:80 {ip}:9 - r",
        "envoy",
        HOSTED,
        False,
    ),
    "Envoy under Kubernetes": ("{iso} stdout F " + ENVOY % "", "envoy", HOSTED, False),
    "Bunny": (
        "{word}|200|{unix:.0f}000|{size}|39|{ip}|https://x.test/|https://{h}.test/v|AMS|tv|1f|DE",
        "bunny",
        HOSTED,
        True,
    ),
    "Flussonic": (
        "{at:%Y-%m-%d %H:%M:%S}.000 200 7 {size} /{h} " + "5e" * 20 + " {ip}",
        "flussonic",
        PLAIN,
        False,
    ),
    "Proxy Manager": (
        '[{clf}] {word} 502, 200 200 - GET https {h}.test "/v" [Client {ip}] [Length {size}] '
        '[Gzip -] "tv" "-"',
        "proxy-manager",
        HOSTED,
        True,
    ),
    "its default site": (
        '[{clf}] 200 - GET https {h}.test "/v" [Client {ip}] [Length {size}] [Gzip -] "tv" "-"',
        "proxy-manager",
        HOSTED,
        False,
    ),
    "HAProxy": (
        "lb haproxy[9]: {ip}:5 [{clf}] in out/s 0/0/1/5/6 200 {size} - - ---- 1/1/0/1/0 0/0 "
        '{{tv 2|{h}.test}} {{{word}}} "GET /v HTTP/1.1"',
        "haproxy",
        HOSTED,
        True,
    ),
    "Traffic Server": (
        "{unix} 4 {ip} TCP_{word}/200 {size} GET http://{h}.test/v - NONE/- -",
        "squid",
        HOSTED,
        True,
    ),
    "its extended2": (
        '{ip} - - [{clf}] "GET http://{h}.test/v HTTP/1.1" 200 {size} 200 0 0 0 90 80 70 60 0 '
        "DIRECT FIN FIN TCP_{word}",
        "common",
        HOSTED,
        True,
    ),
    "Traffic Control": (
        "{unix} chi={ip} phn=e1 shn=o.test url=http://{h}.test/v cqhm=GET pssc=200 b={size} "
        'sscl=0 crc=TCP_{word} uas="x b=1 y"',
        "pairs",
        HOSTED,
        True,
    ),
    "LTSV": (
        "time:[{clf}]\thost:{ip}\tvhost:{h}.test\treq:GET /v HTTP/1.1\tsize:{size}\tcache:{word}",
        "ltsv",
        HOSTED,
        True,
    ),
    "pairs in quotes": (
        'agent="a size=1 b" ts="{iso}" request="GET /{h} HTTP/2" size="{size}"',
        "pairs",
        PLAIN,
        False,
    ),
    "pairs without": (
        "time={clf} request=GET /{h} HTTP/2 agent=tv 2 bytes={size}",
        "pairs",
        PLAIN,
        False,
    ),
    "pairs with commas": (
        "time={iso}, url=/{h}, bytes={size}, x_cache={word}",
        "pairs",
        PLAIN,
        True,
    ),
    "no header": (
        "{unix}\t{ip}\t200\t12\t{size}\tGET\t{h}.test\t/v\t{word}",
        "table",
        HOSTED,
        True,
    ),
    "no header, a request": ('[{clf}] {ip} "GET /{h} HTTP/1.1" 200 {size}', "table", PLAIN, False),
    "no header, ids": ("{unix:.0f} {h} 200 {size}", "table", PLAIN, False),
    "Docker": (as_json(log=COMMON + "\n", stream="stdout", time="{iso}"), "combined", PLAIN, False),
    "Fluentd": ("{iso}\tweb\t" + as_json(path="/{h}", size="{size}"), "jsonl", PLAIN, False),
    "Filebeat": (
        as_json(**{"log.file.path": "/var/log/x", "message": COMMON}),
        "combined",
        PLAIN,
        False,
    ),
    "Vector": (
        as_json(
            host="e{hit}.test", source_type="file", timestamp="{iso}", path="/{h}", size="{size}"
        ),
        "jsonl",
        PLAIN,
        False,
    ),
    "Envoy's JSON": (
        as_json(
            **{
                ":authority": "{h}.test",
                "bytes_received": "4",
                "bytes_sent": "{size}",
                "start_time": "{iso}",
                "x-envoy-origin-path": "/v",
            }
        ),
        "jsonl",
        HOSTED,
        False,
    ),
    "the gateway": (
        COMMON.replace("/{h}", "/v") + ' "-" host="{h}.test" site="Ulm" cache={word} '
        'forwarded="-" time=0.1 size={size} ttl=600 complete=1',
        "combined",
        HOSTED,
        True,
    ),
    "Tencent": (
        "{at:%Y%m%d%H%M%S} " + "c0" * 20 + " 0 {h} {size} {hit} PC 9",
        "tencent-photo",
        None,
        True,
    ),
    "IBM": ("1{at:%S}000 REST.GET.OBJECT {h} {size}", "ibm-object-store", PLAIN, False),
}
TABLES = {
    "Front Door": (
        "TimeGenerated [UTC],requestUri_s,responseBytes_s,pop_s,cacheStatus_s",
        '"3/3/2025, {at:%I:%M:%S}.000 AM",https://{h}.test/v,{size},LHR,{word}',
        HOSTED,
    ),
    "Cloud Storage": (
        '"time_micros","cs_uri","cs_bytes","sc_bytes","cs_host","cs_object"',
        '"{unix:.0f}000000","/v","0","{size}","{h}.test","v"',
        HOSTED,
    ),
    "Meta": (
        "timestamp,cacheKey,OpType,objectSize,responseSize,rangeStart,rangeEnd",
        "{unix:.0f}000,{h},1,-1,{size},-1,-1",
        PLAIN,
    ),
    "W3C with empty fields": (
        "#Fields: date time cs-uri-stem cs(Referer) sc-bytes x-note",
        "{at:%Y-%m-%d %H:%M:%S} /{h}  {size} ",
        PLAIN,
    ),
    "CloudWatch": ("timestamp,message", '{unix:.0f},"' + COMMON.replace('"', '""') + '"', PLAIN),
}


def assert_right(log, names=PLAIN):
    assert (log.times, log.sizes) == (list(SECONDS), list(SIZES))
    assert log.names == (names or log.names[:2] * 2) and log.figures["objects"] == 2


@pytest.mark.parametrize("kind", FORMS)
def test_a_servers_form(read, kind):
    layout, name, names, judged = FORMS[kind]
    log = read(text(layout))
    assert_right(log, names)
    assert (log.log.format, log.warnings) == (name, "")
    assert log.figures["observed"] == (
        {"hit_ratio": 0.5, "byte_hit_ratio": 0.5} if judged else None
    )
    assert len(set(log.places)) == (4 if "{ip}" in layout and not log.log.routers else 1)


@pytest.mark.parametrize("kind", TABLES)
def test_a_products_table(read, kind):
    header, layout, names = TABLES[kind]
    log = read(text(layout, header))
    assert_right(log, names)
    assert not log.warnings


def google():
    return [
        {
            "httpRequest": {"requestUrl": f"https://{host}.test/v", "responseSize": str(size)}
            | ({"cacheHit": True} if second > 3 else {}),
            "jsonPayload": {"cacheId": f"LHR-{second}f"},
            "timestamp": f"2025-03-03T10:00:0{second}Z",
        }
        for second, host, size in zip(SECONDS, HOSTS, SIZES, strict=True)
    ]


@pytest.mark.parametrize(
    "written",
    [
        json.dumps,
        lambda entries: json.dumps(entries, indent=2),
        lambda entries: json.dumps({"records": entries}),
        lambda entries: "\n".join(json.dumps(entry, indent=1) for entry in entries),
        lambda entries: "[\n" + ",\n".join(map(json.dumps, entries)) + "\n]",
    ],
)
def test_google_cloud_cdn_as_a_list(read, monkeypatch, written):
    monkeypatch.setattr("ndnlite.reading.text._BLOCK_BYTES", 200)
    log = read(written(google()))
    assert_right(log, HOSTED)
    assert (log.figures["routers"], log.figures["observed"]["hit_ratio"]) == (["LHR"], 0.5)


def test_a_damaged_list_names_its_line(read):
    whole = json.dumps(google(), indent=1)
    assert "line 33, the last, is cut short" in read(whole[:-30]).warnings
    with pytest.raises(InputError, match="line 12: the JSON that begins here is faulty"):
        read(whole.replace('"LHR-3f"', "LHR"))


def parquet():
    times = [datetime.fromtimestamp(START + second, UTC) for second in SECONDS]
    asked = [{"uri": name, "method": "GET"} for name in PLAIN]
    file = io.BytesIO()
    pl.DataFrame({"ts": times, "request": asked, "bytes": SIZES}).write_parquet(file)
    return file.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_parquet_and_archives(read):
    first, second = "\n".join(rows(COMMON)[:2]), "\n".join(rows(COMMON)[2:])
    members = {"x/1.log": first, "x/2.gz": gzip.compress(second.encode()), "__MACOSX/._1": b"\0\5"}
    for content in parquet(), gzip.compress(parquet()), zipped(p=parquet()), zipped(**members):
        assert_right(read(content))


def test_oracle_general(read):
    records = zip(SECONDS, [2**63, 5] * 2, SIZES, [3, 4, -1, -1], strict=True)
    content = b"".join(struct.pack("<IQIq", *record) for record in records)
    assert_right(read(content), [f"/{2**63}", "/5"] * 2)
    assert read(content[:-3]).figures["skipped"] == {"broken": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (parquet()[:-9], "cannot be read as Parquet"),
        (zipped(a="1 /a")[:-9], "zip archive is damaged"),
        (zipped(a="time,url\n" * 50).replace(b"\x2b\xc9", b"\x2b\xc8", 1), "log/a: it cannot be"),
        (zipped(**{"[Content_Types].xml": ""}), "workbook"),
        (gzip.compress(b"\n" * 10**6) * 500, "lines are blank"),
    ],
    ids=["parquet", "zip", "member", "workbook", "half a billion blank lines"],
)
def test_what_cannot_be_read(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_reference_logs(read, shared):
    folder = shared / "cases/logs"
    with (folder / "expected.tsv").open() as file:
        expected = {row.pop("file"): row for row in csv.DictReader(file, delimiter="\t")}
    # Its 206s were for three ranges, but differ in nothing that it logs: it is warned about.
    expected["akamai-norange-a.json"]["objects"] = "11"
    for name, totals in expected.items():
        log = read(file=str(folder / name))
        assert {key: str(round(log.figures[key])) for key in totals} == totals, name
        assert ("no range" in log.warnings) == ("norange" in name)


@pytest.mark.parametrize(
    ("directive", "layout"),
    [
        (
            "log_format cdn '$msec|$host$uri$is_args$args|$request_length|'\n"
            "    '$bytes_sent $upstream_addr $upstream_cache_status';",
            "{unix}|{h}.test/v|12345|{size} 10.1.1.1:80, 10.1.1.2:80 {word}",
        ),
        (
            "$time_local $request $hostname $http_user_agent $status $body_bytes_sent $host "
            "$sent_http_x_cache",
            "{clf} GET /v HTTP/2.0 e{hit}.test tv (a, b) 200 {size} {h}.test {word}",
        ),
        (
            'escape=json \'{"t":"$time_iso8601","u":"$scheme://$host$request_uri",\' '
            '\'"n":$bytes_sent,"c":"$upstream_cache_status"}\'',
            '{{"t":"{iso}","u":"https://{h}.test/v","n":{size},"c":"{word}"}}',
        ),
        (
            'LogFormat "%I %O %t \\"%r\\" %>s %{Host}i %{X-Cache}o" own',
            '12345 {size} [{clf}] "GET /v HTTP/1.1" 200 {h}.test {word}',
        ),
        (
            "%{%Y-%m-%d %T}t.%{msec_frac}t\\t%v\\t%m %U%q\\t%B\\t%{cache-status}e",
            "{at:%Y-%m-%d %H:%M:%S}.000\t{h}.test\tGET /v\t{size}\t{word}",
        ),
        ("%<cqtq> %<crc> %<cquuc> %<pscl>", "{unix} TCP_{word} http://{h}.test/v {size}"),
    ],
)
def test_the_servers_own_format(read, directive, layout):
    log = read(text(layout), log_format=directive)
    assert_right(log, HOSTED)
    assert (log.figures["observed"]["hit_ratio"], log.warnings) == (0.5, "")


def test_a_format_that_does_not_fit(read):
    with pytest.raises(InputError, match="line 1: neither this line .* fit log_format"):
        read(text(COMMON), log_format="$msec|$uri")
    with pytest.raises(InputError, match="single quotes"):
        read(log_format=' -  [] ""')


@pytest.mark.parametrize("kind", ["Bunny", "LTSV", "Tencent", "no header"])
def test_as_a_spreadsheet_saves_it(read, kind):
    lines = rows(FORMS[kind][0])
    own = next(mark for mark in "\t| " if mark in lines[0])
    for saved in [line.replace(own, ";") for line in lines], [f'"{line}"' for line in lines]:
        assert_right(read("\n".join(saved) + "\n"), FORMS[kind][2])
