"""Each kind of log gives its right requests."""

import bz2
import gzip
import json
import lzma
import sys

import pytest

from ndnlite.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

A, B = "/shows/one.mp4", "/shows/two.mp4"
HOSTED = "/cdn.test" + A


def common(second, request, answer="200 700", client="198.51.100.4", tail=""):
    return f'{client} - - [17/Oct/2024:21:40:{second:02} -0400] "{request}" {answer}{tail}\n'


def lines(*entries):
    return "".join(json.dumps(entry) + "\n" for entry in entries)


AGENT = ' "http://cdn.test/" "tv/2 (a; b, \\"c\\")"'
# The log, then its format, times, names, bytes and skipped rows.
CASES = {
    "time id size": (
        "".join(f"{70 + n} {key} 2048\n" for n, key in enumerate([91, 92, 93, 94, 91, 95])),
        ("time-id-size", [0, 1, 2, 3, 4, 5], ["/91", "/92", "/93", "/94", "/91", "/95"], 12288, {}),
    ),
    "time id size and features": (
        "1 7 10 0\n2 8 30 1\n3 7 10 1\n",
        ("time-id-size", [0, 1, 2], ["/7", "/8", "/7"], 50, {}),
    ),
    "time id size, with no id twice": (
        "1 7 10\n2 8 30\n",
        ("time-id-size", [0, 1], ["/7", "/8"], 40, {}),
    ),
    "time id": ("5\tx\n7\ty\n", ("table", [0, 2], ["/x", "/y"], None, {})),
    "ids": ("31\n4\n31\n", ("ids", [0, 1, 2], ["/31", "/4", "/31"], None, {})),
    "urls": ("/a,1;x\n/b,2;y\n", ("ids", [0, 1], ["/a%2C1%3Bx", "/b%2C2%3By"], None, {})),
    "ids under a heading": ("url\n/a\n/b\n", ("table", [0, 1], ["/a", "/b"], None, {})),
    "host and path": (
        "time,router,host,path\n4,north,a.test,/home\n6,north,B.test:443,/home\n",
        ("table", [0, 2], ["/a.test/home", "/b.test/home"], None, {}),
    ),
    "timestamp and a duration": (
        f"timestamp,time,url\n1729215600,340,{A}\n1729215603,18,{B}\n1729215608,7,{A}\n",
        ("table", [0, 3, 8], [A, B, A], None, {}),
    ),
    "compact minutes": (
        f"time,url\n202410172115,{A}\n202410172159,{B}\n202410172200,{A}\n",
        ("table", [0, 2640, 2700], [A, B, A], None, {}),
    ),
    "compact date and time": (
        f"date,time,url\n20241031,235958,{A}\n20241101,000001,{B}\n20241101,12,{B}\n",
        ("table", [0, 3, 14], [A, B, B], None, {}),
    ),
    "the root": (
        f"time,url\n1,{A}\n2,/\n3,{A}\n",
        ("table", [0, 1, 2], [A, "/...", A], None, {}),
    ),
    "a URL that looks typed": (
        "time,url\n1,/p/v=new/i.gif\n3,/p/seg=2\n",
        ("table", [0, 2], ["/p/v%3Dnew/i.gif", "/p/seg=2"], None, {}),
    ),
    "a cut last line": (
        f"time,router,url\n1,north,{A}\n2,north,{B}\n3,no",
        ("table", [0, 1], [A, B], None, {"broken": 1}),
    ),
    "combined": (
        common(11, f"GET {A} HTTP/1.1", tail=AGENT)
        + common(14, f"GET {B} HTTP/2.0", "200 90", "2001:db8::1", AGENT)
        + common(16, "POST /in HTTP/1.1", "302 0", tail=AGENT)
        + common(17, "GET /gone HTTP/1.1", "404 150", tail=AGENT)
        + common(19, f"GET {A} HTTP/1.1", tail=AGENT + ' "-" 0.004'),
        ("combined", [0, 3, 8], [A, B, A], 1490, {"method": 1, "status": 1}),
    ),
    "common, from old clients": (
        common(1, f"GET {A}", client="pc7.uni.test")
        + common(2, 'GET /a b"c HTTP/1.0')
        + common(3, "\\x16\\x03", "400 -")
        + common(4, f"GET {A} HTTP/1.0", "304 -"),
        ("common", [0, 1, 3], [A, "/a%20b%22c", A], 2100, {"method": 1}),
    ),
    "a virtual host, through syslog": (
        "Oct 17 21:40:01 web1 apache[7]: cdn.test:80 " + common(1, f"GET {A} HTTP/1.1"),
        ("common", [0], [HOSTED], 700, {}),
    ),
    "squid": (
        f"1729215600.250     31 198.51.100.4 TCP_MISS/200 700 GET http://cdn.test{A} - DIRECT/x v\n"
        "1729215602.000   5000 198.51.100.5 TCP_TUNNEL/200 80 CONNECT b.test:443 - DIRECT/x -\n"
        f"1729215603.000      2 198.51.100.5 TCP_DENIED/403 80 GET http://cdn.test{B} - NONE/- -\n"
        f"1729215608.133      0 198.51.100.4 TCP_MEM_HIT/200 700 GET http://cdn.test{A} - NONE/-\n",
        ("squid", [0, 7.883], [HOSTED, HOSTED], 1400, {"method": 1, "status": 1}),
    ),
    "CloudFront": (
        "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) "
        "cs-uri-stem sc-status cs-uri-query cs-bytes\n"
        f"2024-10-17\t21:40:11\tnorth\t700\t198.51.100.4\tGET\tcdn.test\t{A}\t200\t-\t55\n"
        f"2024-10-17\t21:40:14\tsouth\t700\t198.51.100.5\tGET\tcdn.test\t{A}\t200\t-\t55\n",
        ("w3c", [0, 3], [HOSTED, HOSTED], 1400, {}),
    ),
    "IIS, restarted with other fields": (
        "#Software: IIS\n"
        "#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query c-ip sc-status\n"
        "2024-10-17 23:59:59 10.0.0.1 GET /p id=4 198.51.100.4 200\n"
        "#Date: 2024-10-18 00:00:00\n#Fields: date time cs-uri-stem cs(User-Agent) sc-status\n"
        '2024-10-18 00:00:01 /q "tv 2" 200\n2024-10-18 00:00:02 /r tv 500\n',
        ("w3c", [0, 2], ["/p%3Fid%3D4", "/q"], None, {"status": 1}),
    ),
    "JSON Lines": (
        lines(
            {"time": "2024-10-17T21:40:11Z", "router": "north", "url": A},
            {"url": A, "router": "south", "time": "2024-10-17T23:40:14+02:00"},
        ),
        ("jsonl", [0, 3], [A, A], None, {}),
    ),
    "nested JSON": (
        lines(
            *(
                {
                    "ts": 1729215600.5 + n,
                    "user": {"name": f"u{n}"},
                    "request": {"method": method, "host": "cdn.test", "uri": A},
                    "status": 200,
                    "size": 700,
                }
                for n, method in enumerate(["GET", "PUT", "GET"])
            )
        ),
        ("jsonl", [0, 2], [HOSTED, HOSTED], 1400, {"method": 1}),
    ),
    "nginx JSON, with a request line and its duration": (
        lines(
            {"request_time": "0.004", "msec": "1729215600.1", "request": f"GET {A} HTTP/1.1"},
            {"request_time": "0.009", "msec": "1729215604.1", "request": f"GET {B} HTTP/1.1"},
            {"request_time": "0.020", "msec": "1729215605.1", "request": f"HEAD {B} HTTP/1.1"},
        ),
        ("jsonl", [0, 4], [A, B], None, {"method": 1}),
    ),
    "HAProxy": (
        "Oct 17 21:40:01 lb haproxy[9]: 198.51.100.4:5011 [17/Oct/2024:21:40:01.250] in~ out/s1 "
        f'0/0/1/5/6 200 700 - - ---- 1/1/0/1/0 0/0 "GET {A} HTTP/1.1"\n',
        ("haproxy", [0], [A], 700, {}),
    ),
    "ELB": (
        "h2 2024-10-17T21:40:01.250000Z app/lb/1 198.51.100.4:5011 10.0.0.1:80 0.001 0.002 0.000 "
        f'200 200 55 700 "GET https://cdn.test:443{A} HTTP/2.0" "tv"\n',
        ("elb", [0], [HOSTED], 700, {}),
    ),
    "S3": (
        "0af1 cdn.test [17/Oct/2024:21:40:01 +0000] 198.51.100.4 - 3E5 REST.GET.OBJECT key "
        f'"GET {A} HTTP/1.1" 200 - 700 700 9 8 "-" "tv"\n',
        ("s3", [0], [HOSTED], 700, {}),
    ),
    "Wikimedia": (
        "relative_unix\thashed_path_query\timage_type\tresponse_size\ttime_firstbyte\n"
        "0\t-52\tgif\t40\t2.1E-4\n1\t77\tpng\t5\t0.3\n3\t-52\tgif\t40\t1.9E-4\n",
        ("table", [0, 1, 3], ["/-52", "/77", "/-52"], 85, {}),
    ),
    "MovieLens": (
        "userId,movieId,rating,timestamp\n7,5,2.0,964982300\n7,9,4.5,964982100\n8,5,3,964982200\n",
        ("table", [0, 100, 200], ["/9", "/5", "/5"], None, {}),
    ),
    "MovieLens without a header": (
        "7::5::2::964982300\n7::9::4::964982100\n",
        ("table", [0, 200], ["/9", "/5"], None, {}),
    ),
    "a last line that is cut in its name": (
        f"time,url,size\n1,{A},4\n2,/sho",
        ("table", [0], [A], 4, {"broken": 1}),
    ),
    "Twitter": (
        "0,z-k1,4,60,11,get,0\n0,z-k2,4,35,12,set,900\n2,z-k1,4,0,11,gets,0\n",
        ("twitter", [0, 2], ["/z-k1", "/z-k1"], 120, {"method": 1}),
    ),
    "a header behind #": (
        "# timestamp (ms), op type, object id, object size (byte)\n"
        "0,1,P,600\n103,1,Q,4\n159,1,P,600\n",
        ("table", [0, 0.103, 0.159], ["/P", "/Q", "/P"], 1204, {}),
    ),
    "a block trace": (
        "version,time,op,size,lbn\n1,500,2a,512,71\n1,502,28,1024,72\n",
        ("table", [0, 2], ["/71", "/72"], 1536, {}),
    ),
    "sizes with units": (
        "time;name;Size (kB)\n1;/a;1,5\n2;/b;4 GB\n",
        ("table", [0, 1], ["/a", "/b"], 4_000_001_500, {}),
    ),
}


@pytest.mark.parametrize("kind", CASES)
def test_right_result(read, kind):
    text, expected = CASES[kind]
    log = read(text)
    figures = log.figures
    assert (log.log.format, log.times, log.names, figures["bytes"], figures["skipped"]) == expected
    assert (figures["requests"], figures["objects"]) == (len(log.names), len(set(log.names)))


@pytest.mark.parametrize("kind", ["combined", "squid", "CloudFront", "JSON Lines", "Twitter"])
def test_a_title_blank_lines_and_windows_change_nothing(read, kind):
    text, (_, times, names, _, _) = CASES[kind]
    log = read(("Requests, October\n\n" + text).replace("\n", "\r\n").encode("utf-16"))
    assert (log.times, log.names) == (times, names)


def test_routers_of_a_w3c_log_and_a_warning_for_the_cut_line(read):
    assert read(CASES["CloudFront"][0]).figures["routers"] == ["north", "south"]
    assert "line 4, the last, is cut short" in read(CASES["a cut last line"][0]).warnings


@pytest.mark.parametrize("packing", [gzip, bz2, lzma, zstd], ids=lambda module: module.__name__)
def test_compressed_logs(read, packing):
    packed = packing.compress(b"time,name\n1,/a\n") + packing.compress(b"2,/b\n")
    assert read(packed).names == ["/a", "/b"]
    for damaged in (packed[:-6], packed[:11] + bytes(20) + packed[31:]):
        with pytest.raises(InputError, match="damaged or cut short"):
            read(damaged)


def test_format_overrides_the_content(read):
    assert read("1 2 3\n", format="ids").names == ["/1%202%203"]
    with pytest.raises(InputError, match="line 2: this is no row of a Squid log"):
        read("time,name\n1,/a\n", format="squid")
    with pytest.raises(InputError, match="needs a #Fields"):
        read("time,name\n1,/a\n", format="w3c")


def test_damage_costs_a_row_and_not_the_file(read):
    good = common(1, f"GET {A} HTTP/1.1").encode()
    odd = common(2, "GET /é HTTP/1.1").encode() + common(3, "GET /é HTTP/1.1").encode("cp1252")
    log = read(bytes(900) + good * 60 + b"x" * 200_000 + b"\n198.51.100.4 - [\n" + odd)
    assert log.names[-3:] == [A, "/%C3%A9", "/%E9"] and log.figures["skipped"] == {"broken": 2}
    assert "line 61 is the first broken row" in log.warnings and "198" not in log.warnings


def test_an_open_quote_does_not_swallow_the_rows_below_it(read):
    rows = "".join(f"{n},/a/{n},x\n" for n in range(3, 200))
    log = read(f'time,name,note\n1,/a/1,"two\nlines"\n2,"/a/2,x\n{rows}')
    assert len(log.names) == 198 and log.figures["skipped"] == {"broken": 1}


def test_too_many_broken_rows_are_an_error(read):
    text = "time,name\n" + "1,/a\n" * 18 + "soon,/a\n2,/a,extra\n"
    with pytest.raises(InputError, match="line 20: expected a time.* 2 of 20 rows .*max_broken"):
        read(text)
    assert read(text, max_broken=0.1).figures["skipped"] == {"broken": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b'"\x0b', "empty"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"[\n 1,\n 2\n]\n", "expected a JSON object"),
        (b"time,url,method\n1,/a,POST\n", r"no requests .* 1 \(method\).* method = 'method'"),
        (b"Dear all, the cache was down\nfor most of the night.\nSorry about that\n", "format"),
    ],
    ids=["empty", "blank", "binary", "list", "posts", "prose"],
)
def test_what_is_no_log(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
