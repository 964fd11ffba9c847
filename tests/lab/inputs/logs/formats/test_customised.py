"""Logs whose format an operator has changed, and tables that went through a spreadsheet."""

import pytest

TIME = "[05/Mar/2024:10:00:00 +0100]"
ASKED = '"GET /logo HTTP/1.1" 200 9'


def rows(layout):
    """Four clients ask two sites for the same path."""
    return "".join(
        layout.format(client=f"10.0.0.{n}", site=f"{'ab'[n % 2]}.example", t=TIME, r=ASKED, n=n)
        + "\n"
        for n in range(4)
    )


@pytest.mark.parametrize(
    "layout",
    [
        "{client} {site} - {t} {r}",
        "{client} {site} - - {t} {r}",
        "{client} - - {t} {site} {r}",
        '{client} - - {t} "{site}" {r} "-" "curl"',
        '{client} - - {t} {r} "-" "see host=x.example" up=10.1.1.1:80 host="{site}" rt=0.1',
        '{client} - - {t} {r} "https://a.example/" "bot x.example" "-" "{site}"',
        "2024-03-05T09:00:0{n}.5Z stdout F {site}:443 {client} - - {t} {r}",
    ],
)
def test_the_host_is_found_wherever_it_stands(read, layout):
    log = read(rows(layout))
    assert log.names == ["/a.example/logo", "/b.example/logo"] * 2
    assert len(set(log.places)) == 4


@pytest.mark.parametrize(
    "layout",
    [
        "{client} 192.0.2.1 - - {t} {r}",
        "192.0.2.1 {client} - - {t} {r}",
        "{client} - user{n}.name {t} {r}",
        '{client} - - {t} {r} "{site}" "bot {site}"',
        '2024-03-05T09:00:0{n}.5Z {client} - - {t} {r} "-" "curl"',
        '{client} - - {t} "GET /logo HTTP/1.1" "200" "9" "{site}" "curl"',
        '{client} - - {t} 200 "GET /logo HTTP/1.1" 9 "-" "curl"',
        "web-1  | {client} - - {t} {r}",
    ],
)
def test_other_fields_stay_out_of_names_and_clients_stay_apart(read, layout):
    log = read(rows(layout))
    assert log.names == ["/logo"] * 4
    assert len(set(log.places)) == 4


def test_a_domain_that_could_name_the_user_is_only_offered(read):
    log = read(rows('{client} - - {t} {r} "-" "curl" "{site}"'))
    assert set(log.names) == {"/logo"} and 'host = "domain"' in log.warnings
    log = read(columns={"host": "domain"})
    assert set(log.names) == {"/a.example/logo", "/b.example/logo"} and not log.warnings


def test_the_sites_of_iis_are_apart(read):
    header = "#Fields: date time s-sitename cs-uri-stem\n"
    assert len(set(read(header + rows("2024-03-05 10:00:00 W3SVC{n} /")).names)) == 4


def test_a_file_beside_its_own_copy_is_noticed(read, tmp_path):
    for name, day in {"log.1": "06/", "log.2": "05/", "log.2.bak": "05/"}.items():
        (tmp_path / name).write_text(rows("{client} - - {t} {r}").replace("05/", day))
    warnings = read(file="log.*").warnings
    assert "log.2 and log.2.bak begin" in warnings and warnings.count("same rows") == 1


def test_a_german_sheet(read):
    log = read(
        "Datum;Uhrzeit;Standort;Datei;Größe (kB)\n05.03.2024;23:59:59;Köln;/a;1,234\n"
        "06.03.2024;00:00:01;Köln;/b;0,5\n06.03.2024;00:00:02;Ulm;/c;2.000\n"
    )
    assert (log.times, log.sizes) == ([0, 2, 3], [1234, 500, 2_000_000])
    assert len(set(log.places)) == 2 and not log.warnings


def test_a_duration_is_not_taken_for_the_time_silently(read):
    text = "logged,url,time\n" + "".join(
        f"2024-03-05 10:00:0{n},/a,{7 * n % 5}\n" for n in range(6)
    )
    assert "--columns time=logged" in read(text).warnings
    assert read(columns={"time": "logged"}).times == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("text", "harmless", "warning"),
    [
        ("1710527405.1 3 10.0.0.1 TCP_MISS/200 9 GET http://a/v? - - -\n", ("?", "?a"), "Squid"),
        ("time;url\n1,70963E+12;/a\n", ("63E", "632800001E"), "times are written like"),
        ("time,object\n1,4.5123E+15\n", ("4.5123E+", ""), "names are written like"),
        ("time,url,hits\n1,/a,70\n2,/b,0\n", ("70", "1"), "one request"),
        ("time,url\n23:59:59,/a\n00:00:01,/b\n", ("00:00:01", "23:59:58"), "midnight"),
        ("  90 /a\n  7 /b\n", ("90", "1"), "in no order"),
    ],
)
def test_what_falsifies_the_figures_is_said(read, text, harmless, warning):
    assert warning in read(text).warnings
    assert warning not in read(text.replace(*harmless)).warnings
