import os

import pytest

from adapters.files.sources import load_network
from adapters.files.traces import TraceOptions, load_trace
from engine.model.trace import DemandChange

T0 = 1772359200.0  # 2026-03-01T10:00:00Z
BC = "b--Cape Town"
JSON_LINES = """\
    {"format": 1, "start": 0, "end": 100}
    {"time": 5, "risk": "duct", "state": "down"}
    {"time": 6, "switch": "b", "state": "down"}
    {"time": 7, "scale": 1.5, "rates": {"a": {"b": "3G"}, "b": {"a": 1}}}
    """
OUTAGES = """\
    Circuit;Start;End
    ab;01/03/2026 10:00;01/03/2026 10:05
    ac;13/03/2026 10:00;
    """
SYSLOG = """\
    Mar  1 10:00:00 a.example.net 7: %LINK-3-UPDOWN: Interface GigabitEthernet0/1, changed state to down
    Mar  1 10:00:01 b mib2d[9]: SNMP_TRAP_LINK_DOWN: ifIndex 5, ifAdminStatus up(1), ifName ge-0/0/1.0
    Mar  1 10:00:30 b sshd[77]: Accepted publickey for noc
    Mar  1 10:01:00 b mib2d[9]: SNMP_TRAP_LINK_UP: ifIndex 5, ifAdminStatus up(1), ifName ge-0/0/1
    Mar  1 10:01:02 a 9: %LINEPROTO-5-UPDOWN: Line protocol on Interface Gi0/1, changed state to up
    Mar  1 10:02:00 a 10: %LINK-3-UPDOWN: Interface Gi0/1.100, changed state to down
    """  # noqa: E501


@pytest.fixture
def trace(write, triangle):
    def trace(content, name="trace.txt", **options):
        return load_trace(str(write(name, content)), triangle, options=TraceOptions(**options))

    return trace


def changes(trace, since=0.0):
    return [(e.time - since, e.element.name, "up" if e.up else "down") for e in trace.events]


def notes(trace):
    return "\n".join(trace.notes)


def test_json_lines_hold_every_kind_of_event_and_their_span(trace):
    read = trace(JSON_LINES)
    assert [event.element.kind for event in read.events[:2]] == ["risk", "switch"]
    assert read.events[2] == DemandChange(7, {("a", "b"): 3e9}, 1.5)
    assert (read.start, read.end, read.dated) == (0, 100, False)
    assert "1 rate for pairs with no flow (line 4: b to a)" in notes(read)


def test_unsorted_and_repeated_reports(trace):
    read = trace("time,link,state\n30,ab,up\n10,ab,down\n11,ab,DOWN\n31,ab,up\n5,ac,up\n")
    assert changes(read) == [(10, "ab", "down"), (30, "ab", "up")]
    assert (read.start, read.end) == (5, 31)
    for note in ("out of time order", "merged 2 reports", "1 report of coming up"):
        assert note in notes(read)


def test_a_flap_within_a_second_keeps_its_order_in_a_newest_first_file(trace):
    read = trace("time,link,state\n9,ac,down\n5,ab,up\n5,ab,down\n")
    assert changes(read) == [(5, "ab", "down"), (5, "ab", "up"), (9, "ac", "down")]


def test_outages_that_overlap_or_touch_are_one(trace):
    read = trace("link,start,end\nab,20,50\nab,10,30\nab,50,60\nab,25,26\nac,40,\nac,9,8\n")
    assert changes(read) == [(10, "ab", "down"), (40, "ac", "down"), (60, "ab", "up")]
    for note in ("merged 3 outages", "1 outage with no end", "line 7: the outage ends before"):
        assert note in notes(read)


def test_an_outage_may_give_its_duration(trace):
    read = trace("link,start,Duration (min)\nCape Town--b,10,2\n")
    assert changes(read) == [(10, BC, "down"), (130, BC, "up")]


def test_mixed_zones_are_put_on_one_clock(trace):
    text = """\
        time,link,state
        2026-03-01T12:00:00+02:00,ab,down
        2026-03-01T05:01:00-05:00,ab,up
        2026-03-01 11:02:00,ac,down
        """
    assert [time for time, _, _ in changes(trace(text, timezone="+01:00"), T0)] == [0, 60, 120]
    assert "1 time with no zone for UTC" in notes(trace(text))


def test_the_hour_that_comes_twice_is_pointed_out(trace):
    read = trace("date,time,link,state\n2026-10-25,02:30,ab,down\n", timezone="Europe/Berlin")
    assert read.start % 86400 == 1800
    assert "clocks go back" in notes(read)


def test_one_plain_date_settles_the_order_for_a_file(trace, refusal):
    assert changes(trace(OUTAGES), T0)[:2] == [(0, "ab", "down"), (300, "ab", "up")]
    doubtful = OUTAGES.replace("13/03", "12/03")
    assert "line 2: '01/03/2026' could be day-first" in refusal(trace, doubtful)
    assert trace(doubtful, date_order="dmy").start == T0


def test_what_cannot_be_used_is_counted_and_shown(trace):
    read = trace("time,link,state\n1,ab,down\n2,abb,down\nsoon,ab,up\n4,ab,sideways\n5,ab,up,x\n")
    assert changes(read) == [(1, "ab", "down")]
    assert "3 unreadable entries (line 4: 'soon' is not a time" in notes(read)
    assert "line 3: no link is called 'abb'; did you mean 'ab'?" in notes(read)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,link,state\n1,zz,down\n", "no events for triangle: skipped 1 entry with unknown"),
        ("time,link,state\n1,ab,down\n2026-03-01,ab,up\n", "line 3: '2026-03-01': dates and"),
        ("time,link,state\n46082.4167,ab,down\n", "a spreadsheet's day numbers"),
        ('{"format": 2}\n', "newer"),
        ("when,what\n", "not a trace"),
        ("\n", "empty"),
    ],
)
def test_refusals_name_the_cause(trace, refusal, content, cause):
    assert cause in refusal(trace, content)


def test_both_ends_of_a_link_report_one_outage(trace):
    read = trace(SYSLOG, year=2026)
    assert changes(read, T0) == [(0, "ab", "down"), (60, "ab", "up")]
    assert "no link is on 'Gi0/1.100' of 'a'" in notes(read)
    assert "passed over 1 line" in notes(read)


@pytest.mark.parametrize(
    ("line", "link"),
    [
        ("<187>5: a: *Mar  1 11:00:00.000 CET: %LINK-5-CHANGED: Interface TenGigE0/1, "
         "changed state to administratively down", "ac"),
        ("2026 Mar  1 10:00:00 a %ETHPORT-5-IF_DOWN_LINK_FAILURE: Interface Te0/1 is down", "ac"),
        ('<28>1 2026-03-01T12:00:00+02:00 b mib2d 9 SNMP_TRAP_LINK_DOWN [junos@2636 '
         'admin-status="up(1)" interface-name="ge-0/0/2"]', BC),
        ("Mar  1 10:00:00 cape-town kernel: [1.5] e1000e: eth0 NIC Link is Down", BC),
        ("Mar 01 10:00:00 CapeTown kernel: mlx5_core 0000:03:00.0 eth0: Link down", BC),
        ("2026-03-01T10:00:00+0000 cape_town systemd-networkd[4]: eth0: Lost carrier", BC),
    ],
)  # fmt: skip
def test_each_vendors_message(trace, line, link):
    assert changes(trace(line, year=2026), T0) == [(0, link, "down")]


def test_a_log_without_years_ends_before_it_was_written_and_crosses_new_year(write, triangle):
    said = "cape-town kernel: eth0: Link"
    path = write("messages", f"Dec 31 23:59:00 {said} down\nJan  1 00:01:00 {said} up\n")
    os.utime(path, (T0, T0))
    read = load_trace(str(path), triangle)
    assert (read.start, read.end) == (1767225540, 1767225660)
    assert "took 2025" in notes(read)


def test_a_syslog_needs_interface_names(write, refusal):
    assert "a_interface" in refusal(load_trace, str(write("log", SYSLOG)), load_network("sanren"))


def test_a_folder_of_matrices(write, triangle, tmp_path):
    demand = "<demand><source>a</source><target>b</target><demandValue>7</demandValue></demand>"
    meta = "<meta><time>20260301-{}</time><unit>MBITPERSEC</unit></meta>"
    write("day/first.xml", f"<network>{meta.format(1000)}{demand}</network>")
    write("day/gap.xml", f"<network>{meta.format(1015)}</network>")
    write("day/2026-03-01T10-30.csv", "src,dst,rate\nb,Cape Town,5M\nb,zz,1M\n")
    write("day/README", "Measured by the NOC.")
    read = load_trace(str(tmp_path / "day"), triangle)
    assert list(read.events) == [
        DemandChange(T0, {("a", "b"): 7e6, ("b", "Cape Town"): 0}),
        DemandChange(T0 + 1800, {("a", "b"): 0, ("b", "Cape Town"): 5e6}),
    ]
    for note in ("1 empty matrix", "README: no time", "no switch is called 'zz'"):
        assert note in notes(read)


@pytest.mark.parametrize(
    ("name", "network"),
    [("sanren-week", "sanren"), ("sanren-year", "sanren"), ("geant-week", "sndlib/geant")],
)
def test_bundled_traces_fit_their_networks_and_say_they_are_synthetic(name, network):
    read = load_trace(name, load_network(network))
    assert read.synthetic
    assert len(read.events) > 20
    assert "skipped" not in notes(read)


@pytest.mark.parametrize(
    "text", [JSON_LINES, OUTAGES, SYSLOG.strip().partition("\n")[0]], ids=range(3)
)
def test_no_damage_to_a_trace_ends_in_a_traceback(trace, survives, text):
    assert survives(trace, text, rounds=250)
