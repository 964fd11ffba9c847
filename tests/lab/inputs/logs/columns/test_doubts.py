"""Columns that are left unused, or could be read in two ways, are named with their setting."""

import pytest

from ndnlite.errors import InputError

ROW = '{} - - [03/Mar/2025:10:00:0{} +0000] "GET /a HTTP/1.1" 200 9 "-" "tv" "{}"\n'


def table(headings, *rows):
    return f"time,url,{headings}\n" + "".join(f"{n},{row}\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("text", "role", "heading"),
    [
        (table("weight", "/a,5000", "/b,7000", "/a,5000"), "size", "weight"),
        (table("out_bytes,wire_bytes", "/a,50,60", "/b,70,80"), "size", "wire_bytes"),
        (table("size,bytes", "/a,2,90000", "/b,3,70000"), "size", "bytes"),
        (table("tenant", "/a,one.test", "/a,two.test"), "host", "tenant"),
        (table("host,alias", "/a,cdn.test,a.test", "/a,cdn.test,b.test"), "host", "alias"),
        (table("asked_range", "/a,0-99", "/a,100-199"), "range", "asked_range"),
    ],
)
def test_what_looks_like_a_size_a_host_or_a_range_is_named(read, text, role, heading):
    assert f"--columns {role}={heading})" in read(text).warnings
    assert not read(text, columns={role: heading}).warnings


def test_a_size_under_a_new_heading_is_taken_on_evidence(read):
    log = read(table("req_bytes,resp_len", "/a,1,500", "/b,2,700", "/a,3,500"))
    assert log.sizes == [500, 700, 500] and "'resp_len' was taken" in log.warnings
    log = read(table("resp_len", "/a,1", "/b,2", "/a,3", "/b,4"))
    assert log.figures["bytes"] is None and "'resp_len' is not used" in log.warnings


def test_machines_are_told_from_sites_by_their_sizes(read):
    log = read(table("host,size", "/a,e0,5", "/a,e1,5", "/b,e0,7", "/b,e1,7"))
    assert log.figures["objects"] == 2 and "--columns host=host" in log.warnings
    log = read(table("host,size", "/a,e0,5", "/a,e1,6", "/b,e0,7", "/b,e1,8"))
    assert log.figures["objects"] == 4 and "--columns host=)" in log.warnings


def test_the_whole_size_is_not_that_of_a_part(read):
    rows = ["/a,200,900,30,", "/a,206,900,100,", "/a,206,900,20,5-", "/a,206,900,900,0-899"]
    log = read(table("status,objSize,bytes,range", *rows))
    assert (log.names[3], log.sizes) == ("/a", [900, 100, 895, 900])


def test_forwarded_clients_count_behind_a_few_proxies(read):
    behind = "".join(ROW.format("10.0.0.1", n, f"10.1.0.{n % 3}, 10.0.0.2") for n in range(6))
    log = read(behind + ROW.format("10.1.0.0", 7, "-"))
    assert log.places == [*log.places[:3] * 2, log.places[0]] and len(set(log.places)) == 3
    assert "X-Forwarded-For gives" in log.warnings
    assert len(set(read(behind, columns={"forwarded": ""}).places)) == 1
    direct = read("".join(ROW.format(f"10.0.0.{n}", n, "10.1.0.1") for n in range(6)))
    assert len(set(direct.places)) == 6 and not direct.warnings
    many = read("".join(ROW.format(f"10.0.0.{n // 2}", 1, f"10.1.0.{n}") for n in range(80)))
    assert len(set(many.places)) == 40 and "--columns forwarded=x_forwarded_for" in many.warnings


def test_a_files_name_can_give_its_site(read, tmp_path):
    for n, name in enumerate(["access-ulm.log.1", "access-ulm.log", "web.edge-2_20250303.log"]):
        (tmp_path / name).write_text(ROW.format("10.0.0.1", 5 - n, "-"))
    assert "--site-from file" in read(file="*.log*").warnings
    log = read(file="*.log*", site_from="file")
    assert (log.figures["routers"], log.places) == (["ulm", "web.edge-2"], [1, 0, 0])
    assert read(file="web*", site_from="file", routers=["Web"]).figures["routers"] == ["web"]
    assert read(file="web*", site_from=r"edge-(\d)").figures["routers"] == ["2"]
    with pytest.raises(InputError, match="finds no site"):
        read(file="*.log", site_from=r"edge-(\d)")


def test_tokens_are_left_out_and_other_multipliers_named(read):
    urls = [f"/v.bin?id={n % 2}&CMCD=br%3D{n}&visit={n}" for n in range(40)]
    text = "time,url\n" + "".join(f"1,{url}\n" for url in urls)
    log = read(text)
    assert "(CMCD)" in log.warnings and "parameters 'visit' make many" in log.warnings
    assert set(read(text, query=["id"]).names) == {"/v.bin%3Fid%3D0", "/v.bin%3Fid%3D1"}
    assert "CMCD" in read(text, query="keep").names[0]


def test_further_fields_of_an_access_log_need_proof(read):
    def with_ends(*ends):
        return read("".join(ROW.format("10.0.0.1", 1, end) for end in ends))

    assert not with_ends("max-age=0", "no-cache", "pass").log.expires  # A client sends the first.
    assert with_ends("max-age=0", "public, max-age=5").log.expires
    assert "--columns host=traefik_router" in with_ends("web@docker", "shop@docker").warnings
    log = read(table("cache_status", "/a,HIT", "/a,Error", "/a,-"))
    assert log.figures["observed"]["hit_ratio"] == 1 and "its hit ratio: 1" in log.warnings
