# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import fracdelay

TIMES, DELAYS = [0, 1.5, 1000], [0.003, 0.00325, -0.001]
PLAIN = "0 0.003\n1.5 0.00325\n1000 -0.001\n"
IN_MS = "0,3\n1.5,3.25\n1000,-1\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "pass.txt").write_bytes(text.encode(encoding))
        return [list(column) for column in fracdelay.read_profile(tmp_path / "pass.txt")]

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(" ", "\t").replace("\n", "\r\n"),
        PLAIN.replace(" ", " , ").replace("\n", "\r"),
        PLAIN.replace(" ", ";").replace(".", ","),
        PLAIN.replace(".", ","),
        PLAIN.replace("-", "\u2212").strip(),
        '"0","0,003"\n"1,5","0,00325"\n"1.000","-0,001"',
        "0\t3e-3\n1.5\t3.25E-03\n1,000\t-1e-3",
        "# a pass\n\n0 0.003 # rise\n% gap\n  1.5   0.00325\n,,\n1000 -0.001",
        "Delay versus time\n" + PLAIN,
        "Delay profile\n" + PLAIN,
        "Pass 12 of 40, 437 MHz,,\n,,\ntime,delay (ms),\n" + IN_MS,
        "# time [s] delay [ms]\n" + IN_MS.replace(",", " "),
        "# time in s, delay in ms\n" + IN_MS.replace(",", " "),
        "# delays in ms\n" + IN_MS,
        "UNIX time   one-way delay (ms)\n" + IN_MS.replace(",", " "),
        "time,delay\ns,ms\n" + IN_MS,
        "sep=;\nZeit (s);Laufzeit (ms)\n" + IN_MS.replace(",", ";"),
        "time,delay_ms,delay_rate\n" + IN_MS.replace("\n", ",1\n"),
        "time,delay,station\ns,ms,\n" + IN_MS.replace("\n", ",A\n"),
        "time,delay,range,site\n(s),(ms),km/s,-\n" + IN_MS.replace("\n", ",1,A\n"),
        "delay_us,time_ms\n3000,0\n3250,1500\n-1000,1000000",
        ",station,Delay/ms,Time,range_km\n0,A,3,0,7\n1,B,3.25,1.5,8\n2,C,-1,1000,9",
        "// from a tracker\n" + PLAIN.replace(" ", "|"),
        "% delay time\n0.003 0\n0.00325 1.5\n-0.001 1000",
        "delay time\n# Date: today\n# time series\n0.003 0\n0.00325 1.5\n-0.001 1000",
        "Time series\n" + PLAIN,
        "time delay site\ns ms -\n0 3 A\n1.5 3.25 A\n1000 -1 A",
        "# time|delay (ms)|note\n0|3|\n1.5|3.25|\n1000|-1|set",
        "Pass 12 of 40, 437 MHz\n" + PLAIN.replace(" ", ", "),
        "0,0e+00 3,0e-03\n1,5e+00 3,25e-03\n1,0e+03 -1,0e-03",
        "delay|time\n---|---\n0.003|0\n0.00325|1.5\n-0.001|1000",
        "0,0.003\n# time,delay,note\n1.5,0.00325,a\n1000,-0.001,b",
        "x,y\n" + PLAIN.replace(" ", ","),
        "time since AOS,delay to ISS (ms)\n" + IN_MS,
        "0;0,003\n1,5;0,00325\n1 000;-0,001",
        "0,0.003\n1.5,0.00325\n1'000,-0.001",
        "time,delay (ms),note\n0,3,rise\n1.5,3.25,\n1000,-1,",
        "time,delay (samples),delay (ms)\n0,9,3\n1.5,9,3.25\n1000,9,-1",
        "time delay range\n0 0.003 123456\n1.5 0.00325 123456\n1000 -0.001 123456",
        "0,3 ms\n1.5,3.25 ms\n1000,-1 ms",
        "0 s 3 ms\n1.5 s 3250 µs\n1000 s -1ms",
        "time;delay (ms)\n0;3\n1500 ms;3,25 ms\n1000 s;-1000 us",
    ],
)
def test_tables_as_people_save_them(read, text):
    assert read(text) == [TIMES, DELAYS]


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"],
)
def test_encodings(read, encoding):
    assert read("Überflug\ntime;delay (µs)\n0;3000\n1,5;3250\n1000;-1000", encoding) == [
        TIMES,
        DELAYS,
    ]


@pytest.mark.parametrize(
    "unit, seconds",
    dict(s=1, ms=1e-3, us=1e-6, ns=1e-9, ps=1e-12, min=60, h=3600).items(),
)
@pytest.mark.parametrize(
    "form",
    [
        "time,delay ({0})\n5,2",
        "time delay_{0}\n5 2",
        "time,delay\ns,{0}\n5,2",
        "# delays in {0}\n5 2",
        "5\t2 {0}",
    ],
)
def test_each_unit_in_each_place(read, form, unit, seconds):
    assert read(form.format(unit)) == [[5], [2 * seconds]]


@pytest.mark.parametrize("delimiter", [" ", "\t", ";"])
@pytest.mark.parametrize(
    "date",
    [
        "20261221T050000Z",
        "21 Dec 2026 05:00:00",
        "21-Dec-2026 05:00:00.000",
        "December 21, 2026 5:00 AM",
        "Mon, 21 Dec 2026 05:00:00 GMT",
        "2026/12/21 05:00",
        "21.12.2026 05:00:00",
        "12/21/2026 05:00:00",
        "2026-12-21 05:00:00 UTC",
        "2026-12-21 07:00:00 UTC+2",
    ],
)
def test_dates_as_people_write_them(read, date, delimiter):
    text = f"Time (UTC){delimiter}delay\n{date}{delimiter}-1"
    assert read(text) == [[1797829200], [-1]]


@pytest.mark.parametrize(
    "header",
    [
        "Time (UTC+2),delay",
        "time [CEST],delay",
        "time (Berlin),delay",
        "local_time,delay",
        "time_est,delay",
        "# time zone: Europe/Berlin\ntime,delay",
        "# all times are local",
    ],
)
def test_a_zone_is_not_guessed(read, header):
    with pytest.raises(ValueError, match="may not be in UTC.*add its offset"):
        read(f"{header}\n2026-12-21 07:00:00,1")
    assert read(f"{header}\n2026-12-21 07:00:00 +0200,1") == [[1797829200], [1]]


@pytest.mark.parametrize(
    "header",
    [
        "time,range",
        "time,elevation",
        "time,Doppler (Hz)",
        "time,range_km",
        "time,delay (samples)",
        "time,delay_cycles",
        "time,delay [%]",
        "time,delay (1e-3 s)",
        "time,delay rate",
        "time,delay (ms/s)",
        "time,jitter (ms)",
        "time,delay\ns,km",
        "# time, altitude",
        "# delays in samples",
        "Time (s)  Slant range (km)",
        "# time, then Doppler shift in Hz",
        "frame,delay",
    ],
)
def test_another_quantity_is_not_taken_for_seconds(read, header):
    with pytest.raises(ValueError, match="line 1: .* may not be a .* name it as"):
        read(f"{header}\n0,1\n1,2")


@pytest.mark.parametrize("delimiter", [" ", ",", ";"])
def test_iso_times(read, delimiter):
    cells = [
        "2026-12-21T05:00:00Z",
        "2026-12-21 05:00:01.25",
        "2026-12-21T06:30:02+01:30",
        "2026-12-21T00:01-0500",
    ]
    times, _ = read("".join(f"{cell}{delimiter}0.003\n" for cell in cells))
    assert list(np.array(times) - 1797829200) == [0, 1.25, 2, 60]


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "line 1: there are no rows"),
        ("time,delay\n", "line 1: there are no rows"),
        ("0 1\n2 1\n2 1", "line 3: .*must rise"),
        ("0 1\n1 nan", "line 2: .*not finite"),
        ("0 1e999\n1 1", "line 1: .*not finite"),
        ("0,1\n1,\n2,1", "line 2: the delay is missing"),
        ("0\n1 1\n2 1", "line 1: the delay is missing"),
        ("0 O.003\n1 0.003", "line 1: the delay 'O.003' is not a number"),
        ("time,delay\n0,n/a\n1,1", "line 2: the delay 'n/a' is not a number"),
        ("0,1\n#DIV/0!,1\n2,1", "line 2: the time '#DIV/0!' is not a number"),
        ("#N/A,1\n2,1", "line 1: the time '#N/A' is not a number"),
        ("0 1\n1 1\ntotal 2", "line 3: the time 'total' is not a number"),
        ("0,1\n1,2,5", "line 2: this row has over 2 cells"),
        ("0 1 2\n1 2 3", "line 1: cannot tell which columns"),
        ("time,delay up,delay down\n0,1,2", "line 1: cannot tell which"),
        ("1,000\t1\n2,000\t1", "line 1: the comma in '1,000'"),
        ("0;0,5\n1;0.5", "line 2: .*decimal mark"),
        ("0 1 rise\n1 1\n2 1", "line 1: this row has over 2 cells"),
        ("0,7 ms\n1,8", "line 2: .*only some cells have a unit"),
        ("0,7 km\n1,8 km", "line 1: the delay 'km' is not a number"),
        ("time,delay\n05:00:00,1", "line 2: the time '05:00:00' is not a number"),
        ("time,delay,unit\n0,7,ms", "line 2: a column of units is not read"),
        ("2026-12-21 07:00 CEST,1", "line 1: .*unknown zone; give its offset"),
        ("# all in ms\n0,1", "line 1: cannot tell which column is in ms"),
        ("01/02/2026 05:00,1", "line 1: .*its day or its month first"),
        ("2026-02-30T00:00Z,1", "line 1: .*no date of the calendar"),
        ("2026-02-03T00:00Z,1\n5,1", "line 2: the time '5' is not a date"),
        ("time,delay\n46012.25,1\n46012.2507,1", "line 2: .*serial date"),
        ("time,delay\n1797829200000,1\n1797829220000,1", "line 2: .*no UNIX time"),
        ("20261221050000,1\n20261221050100,3", "line 1: .*no UNIX time"),
        ("0 1\n1 1\n200 1\n3 1\n4 1", "line 4: .*not later than that of line 3"),
        ("0;0.5\n1;0,5\n2;0,5", "line 1: .*decimal mark"),
        ("0,0,5\n1,1\n2,1", "line 1: this row has over 2 cells"),
        ("time,delay,site\n0,n/a,A\n1,1,B", "line 2: the delay 'n/a'"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_errors_give_the_file_the_line_and_the_cause(read, text, words):
    with pytest.raises(ValueError, match="pass.txt, .*" + words):
        read(text)
