import io
import zipfile
from datetime import datetime, time

import pytest

from calc.core.errors import InputError, LimitError
from ingest.files.tabular.options import AmbiguityError
from ingest.files.tabular.source import MAX_UNPACKED_REST

A, B = "2025-01-13 08:15", "2025-01-13 08:30"


def totals(contents):
    return {stream.name: stream.total for stream in contents.streams.values()}


def test_a_total_before_the_multiplier_says_so(read):
    contents = read(f"time,kWh\n{A},400\n{B},480", "geared", scaled=True)
    assert totals(contents) == {"geared": 2}
    assert "The values of geared are shown before its multiplier; the figures count them × 40." in contents.notes


@pytest.mark.parametrize(
    "text",
    [
        f"Zeit;Verbrauch (kWh);\r\n{A};1.000,5;\r\n{B};2;\r\n",
        f'Report\nSite:,Works\n\ntime,kWh\n{A},"1,000.5"\n\n{B},2\nTotal,"1,002.5"\nMaximum,"1,000.5"\n',
        f"time,kWh\n{A},1000.5\ntime,kWh\n{B},2\n{B},2\nPrinted by,the portal\n",
        f"time,Energy [Wh],Cost (EUR)\n{A},1000500,3\n{B},2000,4",
        f"time,Energy\n,MWh\n{A},1.0005\n{B},0.002",
        f"time,Usage,Units,Cost\n{A},1.0005,MWH,$3.10\n{B},2,kWh,$0.20",
        f"time,Energy (kW h)\n{A},1000.5\n{B},2",
        f"time,Energy_k_Wh\n{A},1000.5\n{B},2",
        f"time,Megawatt-hours\n{A},1.0005\n{B},0.002",
        f"Einheit;Wh\n\nZeit;Wert\n{A};1000500\n{B};2000",
        f"Unit: Plant North\n\ntime,value\n{A},1000.5\n{B},2",
        "interval_start,interval_end,kWh\n1736751600,1736752500,1002.5",
        "time (seconds),kWh\n1736751600,1002.5",
        f"Unit: MWh\n\ntime,value\n{A},1.0005\n{B},0.002",
        f"Zähler;17;Einheit;kW\n\nZeit;Wert\n{A};4002\n{B};8",
        f"time,energy_mwh\n{A},1.0005\n{B},0.002",
        f"time,kWh (15 min)\n{A},1000.5\n{B},2",
        f"time,kWh (10 min mean)\n{A},1000.5\n{B},2",
        f"time,kWh,remark\n{A},1000.5,\n{B},2,\n2025-01-13,1002.5,Daily total",
        f"time,Usage\n{A},1000.5 kWh\n{B},2 kWh",
        f"time,Mean power (kW)\n{A},4002\n{B},8",
        f"time,kW,kWh,kvarh\n{A},1,1000.5,1\n{B},1,2,1",
        f"time,Meter ID,kWh\n{A},AT001,1000.5\n{B},AT001,2",
        f"time,meter,kWh\n{A},main,1000.5\n{A},other,7\n{B},other,\n{B},main,2",
        f"time,kWh\n{A},1000.5\n{B},2\n2025-01-13 08:45,n/a\n2025-01-13 09:00,-9999",
    ],
)
def test_layouts_of_the_same_amounts(read, text):
    assert totals(read(text)) == {"main": pytest.approx(1002.5)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(read, encoding):
    contents = read(f"Zeit;Zählung in kWh\n{A};1,5\n{B};2\n".encode(encoding))
    assert [(stream.column, stream.total) for stream in contents.streams.values()] == [("Zählung in kWh", 3.5)]


def test_a_blank_is_missing_and_not_zero(read, rows):
    text = f"time,kWh\n{A},\n{B},0"
    assert rows(text) == [("2025-01-13 07:15", "2025-01-13 07:30", 0)]
    assert read(text).streams[0].blank == 1


def test_one_column_per_meter(read):
    contents = read(f"time,Main (Wh),Hall 2 [MWh],Hall 3\n{A},500,1.25,1\n{B},250,1.5,2", None)
    assert totals(contents) == {"main": 0.75, "hall_2": 250}
    assert "'Hall 3'" in contents.warnings[0]


@pytest.mark.parametrize(
    "text",
    [f"time,main,unit,early,unit\n{A},1,kWh,2,MWh", f"time,unit,main,unit,early\n{A},kWh,1,MWh,2"],
)
def test_each_column_has_the_unit_beside_it(read, text):
    assert totals(read(text, None)) == {"main": 1, "early": 2000}


def test_a_column_that_begins_late_is_not_overlooked(read):
    stamps = [f"2025-01-{13 + i // 96} {i % 96 // 4:02}:{i % 4 * 15:02}" for i in range(480)]
    rows = (f"{stamp},{'1,' if i < 400 else ',1'}" for i, stamp in enumerate(stamps))
    with pytest.raises(AmbiguityError, match="2 columns that could hold the values"):
        read("\n".join(["time,Tariff 1 (kWh),Tariff 2 (kWh)", *rows]))


@pytest.mark.parametrize("header", ["End reading", "Energy from grid (kWh)", "Day (kWh)"])
def test_a_register_is_not_taken_for_serial_days(read, header):
    assert totals(read(f"time,{header}\n{A},45100\n{B},45190", "hall_2")) == {"hall_2": 90}


def test_a_value_that_the_file_calls_missing_is_pointed_out(read):
    assert "line 3" in read(f"time,kWh,Status\n{A},4,valid\n{B},0,Missing").warnings[0]
    assert read(f"time,kWh,Status\n{A},4,valid\n{B},,Missing").warnings == []


def test_a_negative_amount_is_pointed_out(read):
    assert "line 3" in read(f"time,kWh\n{A},4\n{B},-999").warnings[0]


def test_a_column_that_names_the_meter(read):
    text = f"meter,time,value\nmain,{A},1\nhall_2,{A},100\nMAIN,{B},2\nHall 2,{B},107\n"
    assert totals(read(text, None)) == {"main": 3, "hall_2": 7}
    with pytest.raises(InputError, match="'hall_3', which is no meter of the plant; did you mean 'hall_2'"):
        read(f"{text}hall_3,{B},1", None)
    with pytest.raises(InputError, match="line 6: the row does not name its meter"):
        read(f"{text},{B},1", None)
    with pytest.raises(InputError, match="but none of 'gas'"):
        read(text, "gas")


def test_an_interval_is_stamped_as_its_meter_would_stamp_it(read):
    text = f"from,to,kWh\n{A},{B},1"
    (by_end,), (by_start,) = read(text), read(text, "early")
    assert (by_end.ts - by_start.ts, by_end.spans, by_start.spans) == (900e6, -900e6, 900e6)


def test_mean_power_goes_to_the_end_that_its_method_reads(rows):
    text = f"from,to,kW\n{A},{B},4"
    assert rows(text, "lights") == [("2025-01-13 07:15", 4)]
    assert rows(text, "mean") == [("2025-01-13 07:30", 4)]
    assert rows(f"Start,kW\n{A},4\n{B},5", "mean")[0] == ("2025-01-13 07:30", 4)


def test_readings_that_would_count_nothing_are_pointed_out(read):
    warnings = " ".join(read(f"time,kW\n{A},4\n2025-01-13 09:15,60", "lights").warnings)
    assert "`max_gap`" in warnings and "`max_power`" in warnings


def quarters(values):
    return "time,kWh\n" + "\n".join(f"2025-01-13 {i // 4:02}:{i % 4 * 15:02},{value}" for i, value in enumerate(values))


@pytest.mark.parametrize(
    ("text", "meter", "option", "answer", "total"),
    [
        (f"time,Import kWh,Export kWh\n{A},1,5\n{B},2,6", "main", "value_column", "export", 11),
        (f"time,Usage,Peak (kW)\n{A},1,5\n{B},2,6", "main", "value_column", "2", 3),
        (f"time,early\n{A},1\n{B},2", "main", "value_column", "early", 3),
        (f"Zeit;Bezug (kW);Einspeisung (kWh)\n{A};4;5\n{B};8;6", "main", "value_column", "Bezug", 3),
        (f"Load profile in kW\n\ntime,value\n{A},4\n{B},8", "main", "unit", "kW", 3),
        (f"time,Demand\n{A},4\n{B},8", "main", "unit", "kW", 3),
        (f"Zeit;kWh;OBIS\n{A};950;1.8\n{B};1.250;1.8", "main", "decimal", "comma", 2200),
        (f"time;kWh\n{A};1,250\n{B};2", "main", "decimal", "comma", 3.25),
        (f"time,kWh\n{A},400\n{B},480", "geared", "scaled", True, 2),
        (f"time,kWh\n{A},400\n{B},480", "geared", "scaled", False, 80),
        (quarters(range(5000, 5060)), "main", "value_column", "kWh", 301_770),
        (quarters([1, 3] * 30), "hall_2", "value_column", "kWh", 2),
    ],
)
def test_an_ambiguous_file_names_the_option_that_resolves_it(read, text, meter, option, answer, total):
    with pytest.raises(AmbiguityError) as caught:
        read(text, meter)
    assert caught.value.option == option
    assert totals(read(text, meter, **{option: answer})) == {meter: total}


@pytest.mark.parametrize(
    ("content", "meter", "message"),
    [
        (f"time,kWh\n{A},1\n{B},l2", "main", "line 3, column 'kWh': 'l2' is not a number"),
        (f"time,kWh\n{A},1\nbroken,row\n{B},2", "main", "line 3"),
        (f"meter,time,kW\nmean,{A},1\nmean,soon,2", None, "line 3"),
        (f"time,kWh\n{A},1,5\n{B},2", "main", "line 2: the row has 3 cells"),
        (f"time,kWh\n{A},1", "lights", "is in 'kWh', but lights is of `kind: power`"),
        (f"time,kW\n{A},1", "hall_2", "is in 'kW', but hall_2 is of `kind: counter`"),
        (f"time,Gas (m³)\n{A},1\n{B},2", "gas", "is in 'm3'"),
        (f"time,kWh x 1000\n{A},1\n{B},2", "main", "is in '1000 kWh'"),
        (f"time,kWh x 10\n{A},1\n{B},2", "main", "is in '10 kWh'"),
        (f"time,Energy (0.1 kWh)\n{A},1\n{B},2", "main", "is in '0.1 kWh'"),
        (f"time,kWh\n{A},1e300", "main", "line 2: a reading must be below"),
        (f"time,kWh\n{A},1", "mainn", "did you mean 'main'"),
        (f"time,kWh\n{A},1", None, "set `meter`"),
        (f"time,kWh\n{A},", "main", "has no values"),
        ("time,kWh\n", "main", "has no rows"),
        ("", "main", "is empty"),
        (b"%PDF-1.7", "main", "is a PDF"),
        (b"PK\x03\x04 cut short", "main", "is damaged"),
    ],
)
def test_refusals(read, content, meter, message):
    with pytest.raises(InputError, match=message):
        read(content, meter)


def test_a_workbook(read, rows, workbook):
    day = datetime.fromisoformat("2025-01-13")
    sheet = [["Main meter"], [], ["Date", "Time", "kWh"], [day, time(8, 15), 1.125], [day, time(8, 30), 2]]
    content = workbook(Cover=[["Made by", "the portal"]], Data=[*sheet, ["Total", None, 3.125]])
    assert rows(content) == rows(f"time,kWh\n{A},1.125\n{B},2")
    with pytest.raises(AmbiguityError, match="set `sheet` to 'Jan' or 'Feb'"):
        read(workbook(Jan=sheet, Feb=sheet))


def test_a_workbook_that_unpacks_to_too_much_is_refused_unread(read):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_UNPACKED_REST + 1))
    with pytest.raises(LimitError, match="unpacks to more than"):
        read(packed.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        f"time,Usage (kWh),unit\n{A},1,MWh\n{B},2,MWh",
        f"time,Usage (kWh),unit,Cost\n{A},1,,5\n{B},2,MWH,6",
        f"Unit: MWh\n\ntime,Usage (kWh)\n{A},1\n{B},2",
    ],
)
def test_a_unit_that_contradicts_the_header_is_asked_for(read, text):
    with pytest.raises(AmbiguityError, match="gives the unit MWh") as caught:
        read(text)
    assert (caught.value.option, caught.value.choices) == ("unit", ["kWh", "MWh"])
    assert totals(read(text, unit="MWh", value_column="Usage")) == {"main": 3000}


@pytest.mark.parametrize(("header", "cells"), [("unit", "KWH"), ("unit", "Boiler 2"), ("Cost,unit", "5,EUR")])
def test_a_unit_column_that_agrees_or_means_something_else(read, header, cells):
    assert totals(read(f"time,Usage (kWh),{header}\n{A},1,{cells}\n{B},2,{cells}")) == {"main": 3}


@pytest.mark.parametrize("top", [",MWh,kW", "Report\nUnit,[MWh],[kW]", "yyyy-mm-dd hh:mm,MWh,kW"])
def test_a_row_of_units_above_the_header(read, top):
    assert totals(read(f"{top}\ntime,main,early\n{A},1,4\n{B},2,8", None)) == {"main": 3000, "early": 3}


@pytest.mark.parametrize("top", [",MWh\ntime,Usage kWh", "time,Usage (kWh)\n,MWh"])
def test_a_row_of_units_must_agree_with_the_header(read, top):
    with pytest.raises(InputError, match="the row of units has MWh for 'Usage"):
        read(f"{top}\n{A},1\n{B},2")


def test_a_column_that_says_total_in_every_row_marks_no_totals(read):
    text = "Phase,time,kWh\nTotal,2025-01-13 23:45,1\nTotal,2025-01-14,2\nTotal,2025-01-14 00:15,4\n"
    assert totals(read(text)) == totals(read(text + ",Sum,7")) == {"main": 7}
    with pytest.raises(InputError, match="line 3"):
        read(text.replace("2025-01-14,", "midnight,"))
    assert totals(read("Year,Month,Tariff,kWh\n2025,1,Total,1\n2025,2,Total,2", "gas")) == {"gas": 3}


@pytest.mark.parametrize(("header", "cell"), [("kWh", "1e15"), ("kWh", "-1e15"), ("kWh", "5e17"), ("MWh", "1e12")])
def test_readings_have_the_same_limit_as_live_ingest(read, rows, header, cell):
    assert rows(f"time,kWh\n{A},999999999999999", "hall_2")[0][-1] == 999_999_999_999_999
    with pytest.raises(InputError, match=r"line 2: a reading must be below 1e\+15"):
        read(f"time,{header}\n{A},{cell}", "hall_2")
