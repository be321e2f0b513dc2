"""Generated tables of prices, as markets and people write them."""

import numpy as np
import pandas as pd
import pytest

from windcloud import InputError
from windcloud.sources.prices import read_prices
from windcloud.study.assessment import Revenue

BERLIN = "Europe/Berlin"
CHANGES = ["2025-03-29", "2025-10-25"]  # the days before the clocks change
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def read(tmp_path):
    def read(table, **keys):
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (tmp_path / "prices.csv").write_text(text)
        return read_prices(Revenue(**{"paths": "prices.csv"} | keys), tmp_path)

    return read


def three_days(first, step="h", zone=BERLIN):
    """Return the starts, ends and prices of the intervals of three local days."""
    edges = pd.date_range(first, pd.Timestamp(first) + 72 * HOUR, freq=step, tz=zone)
    return edges[:-1], edges[1:], np.arange(len(edges) - 1) * 1.25 - 20


def assert_read(found, start, end, values):
    for own, expected in zip(found.intervals, (start, end), strict=True):
        np.testing.assert_array_equal(own, pd.to_datetime(expected, utc=True).tz_convert(None))
    np.testing.assert_array_equal(found.values, values)


def hourly(column, values, **others):
    time = pd.date_range("2025-01-01", periods=len(values), freq="h")
    return {"time_utc": time, column: values, **others}


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize("step", ["h", "15min", "D"])
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M%z"])
def test_local_time_through_a_change_of_clocks(read, first, step, stamp, form):
    edges = pd.date_range(end=pd.Timestamp(first) + 120 * HOUR, periods=600, freq=step, tz=BERLIN)
    time, values = edges[:-1] if stamp == "start" else edges[1:], np.arange(599) + 5.0
    found = read({"time": time.strftime(form), "price": values}, timezone=BERLIN, stamp=stamp)
    assert_read(found, edges[:-1], edges[1:], values)


@pytest.mark.parametrize(
    ("first", "zone"),
    [
        *((day, BERLIN) for day in CHANGES),
        ("2025-03-08", "US/Central"),
        ("2025-11-01", "US/Central"),
    ],
)
@pytest.mark.parametrize("name", ["Hour Ending", "Hour"])
def test_hours_that_count_from_1_to_24(read, first, zone, name):
    start, end, values = three_days(first, zone=zone)
    table = {"Date": start.date, name: start.hour + 1, "LMP": values}
    assert_read(read(table, timezone=zone), start, end, values)


@pytest.mark.parametrize("first", CHANGES)
def test_entsoe_with_a_blank_row_for_the_hour_that_is_skipped(read, first):
    start, end, values = three_days(first)
    rows = [
        f'"{at:%d.%m.%Y %H:%M} - {at + HOUR:%d.%m.%Y %H:%M}","{value}","EUR",'
        for at, value in zip(start.tz_localize(None), values, strict=True)
    ]
    if len(rows) == 71:
        rows.insert(26, '"30.03.2025 02:00 - 30.03.2025 03:00","","",')
    found = read(
        "\n".join(['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DK1"', *rows])
    )
    assert_read(found, start, end, values)
    assert (found.currency, found.notes) == ("EUR", [])


@pytest.mark.parametrize("first", CHANGES)
def test_entsoe_with_labels_of_summer_time(read, first):
    start, end, values = three_days(first, "15min")
    start_text, end_text = (
        [f"{at:%d/%m/%Y %H:%M:%S}" + f" ({at:%Z})" * (at.hour in (2, 3)) for at in edges]
        for edges in (start, end)
    )
    table = {
        "MTU (CET/CEST)": list(map(" - ".join, zip(start_text, end_text, strict=True))),
        "Area": "BZN|NL",
        "Day-ahead Price (EUR/MWh)": values,
        "Intraday Period (CET/CEST)": "",
        "Intraday Price (EUR/MWh)": "",
    }
    assert_read(read(table), start, end, values)


@pytest.mark.parametrize("first", CHANGES)
def test_columns_of_starts_and_ends_with_decimal_commas(read, first):
    start, end, values = three_days(first)
    form = "%d.%m.%Y %H:%M"
    table = {
        "Datum von": start.strftime(form),
        "Datum bis": end.strftime(form),
        "DE [€/MWh]": values,
    }
    found = read(pd.DataFrame(table).to_csv(sep=";", decimal=",", index=False), timezone=BERLIN)
    assert_read(found, start, end, values)
    assert found.currency == "EUR"


def test_a_date_beside_a_range_of_hours(read):
    start, end, values = three_days(CHANGES[1])
    table = {"Date": start.date, "Hours": [f"{at:02} - {(at + 1) % 24:02}" for at in start.hour]}
    assert_read(read(table | {"DK1": values}, price="DK1", timezone=BERLIN), start, end, values)


def test_several_zones_newest_first_need_where(read):
    start, end, values = three_days(CHANGES[1])
    times = {"HourUTC": start.tz_convert(None), "HourDK": start.tz_localize(None)}
    zones = [
        pd.DataFrame(times | {"PriceArea": zone, "SpotPriceDKK": 7, "SpotPriceEUR": values + more})
        for more, zone in enumerate(["DK1", "DK2"])
    ]
    table = pd.concat(zones).sort_values("HourUTC", ascending=False, kind="stable")
    with pytest.raises(InputError, match=r"name the column of prices.*SpotPriceDKK, SpotPriceEUR"):
        read(table)
    for keys in ({}, {"time": "HourDK", "timezone": BERLIN}):
        with pytest.raises(
            InputError, match=r'lines \d+ and \d+ .*where = { "PriceArea" = "DK1" }'
        ):
            read(table, price="SpotPriceEUR", **keys)
        found = read(table, price="SpotPriceEUR", where={"PriceArea": "DK2"}, **keys)
        assert_read(found, start, end, values + 1)
        assert found.currency == "EUR"


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize(("hours", "quarters"), [(12, 200), (200, 8), (900, 900)])
def test_a_change_from_hours_to_quarters(read, stamp, hours, quarters):
    minutes = np.cumsum([0] + [60] * hours + [15] * quarters)
    edges = pd.Timestamp("2025-09-20") + pd.to_timedelta(minutes, "min")
    start, end, values = (np.delete(each, 4) for each in (edges[:-1], edges[1:], minutes[1:]))
    table = {"time_utc": start if stamp == "start" else end, "price": values}
    found = read(table, stamp=stamp)
    assert_read(found, start, end, values)
    assert any("taken as longer" in note.text for note in found.notes)


MONTHS = pd.date_range("2024-01-01", periods=15, freq="MS")
LAST_DAYS = MONTHS[1:] - 24 * HOUR


@pytest.mark.parametrize(
    "columns",
    [
        {"month": MONTHS[:-1].strftime("%Y-%m")},
        {"period": MONTHS[:-1].strftime("%b %Y")},
        {"date": MONTHS[:-1]},
        {"date": MONTHS[:-1].tz_localize(BERLIN)},
        {"delivery": MONTHS[:-1].strftime("%d %b %Y")},
        {"date": LAST_DAYS},
        {"period_end": LAST_DAYS},
        {"period_end": MONTHS[1:]},
        {"year": MONTHS[:-1].year, "month": MONTHS[:-1].month},
        {"from": MONTHS[:-1], "to": LAST_DAYS},
        {"from": MONTHS[:-1], "to": MONTHS[1:]},
    ],
)
def test_monthly_prices_with_a_month_missing(read, columns):
    values, edges = np.arange(14.0) + 30, MONTHS.tz_localize(BERLIN)
    found = read(pd.DataFrame(columns | {"price": values}).drop(5), timezone=BERLIN)
    assert_read(found, *(np.delete(each, 5) for each in (edges[:-1], edges[1:], values)))


def test_yearly_prices_need_no_zone(read):
    found = read("year,GBP/MWh\n2024,70\n2025,75\n")
    assert_read(found, ["2024", "2025"], ["2025", "2026"], [70, 75])
    assert (found.currency, [note.code for note in found.notes]) == ("GBP", ["assumed-timezone"])


@pytest.mark.parametrize(("first", "severity"), [("00:00", "note"), ("01:00", "warning")])
def test_stamps_are_taken_as_starts_with_a_warning_if_they_look_like_ends(read, first, severity):
    time = pd.date_range(f"2025-01-01 {first}", periods=48, freq="h")
    found = read({"time_utc": time, "EUR/MWh": 7})
    assert_read(found, time, time + HOUR, [7] * 48)
    assert [(note.code, note.severity) for note in found.notes] == [("assumed-stamp", severity)]


def test_odd_values_are_prices_unless_the_study_says_not(read):
    table = hourly("eur_per_mwh", [-99, 999, 0, -500, 4000, -9999, "n/e"])
    assert read(table).values.tolist() == [-99, 999, 0, -500, 4000, -9999]
    assert "likely-code" in [note.code for note in read(table).notes]
    assert read(table, missing=[-9999, 999]).values.tolist() == [-99, 0, -500, 4000]


@pytest.mark.parametrize(
    ("name", "value", "currency"),
    [
        ("eur_per_kwh", 0.07, "EUR"),
        ("Price (€/kWh)", 0.07, "EUR"),
        ("priceEurPerKWh", 0.07, "EUR"),
        ("Preis [ct/kWh]", 7, "currency"),
        ("price_eurocents_per_kwh", 7, "EUR"),
        ("Price (p/kWh)", 7, "currency"),
        ("Pris (øre/kWh)", 7, "currency"),
        ("Price (US$/MWh)", 70, "USD"),
        ("Europe price (DKK/MWh)", 70, "DKK"),
        ("price", 70, "currency"),
    ],
)
def test_a_unit_in_the_name_is_honoured(read, name, value, currency):
    found = read(hourly(name, [value] * 3))
    assert (found.values.tolist(), found.currency) == ([70] * 3, currency)


def test_a_unit_elsewhere_is_honoured(read):
    plain = pd.DataFrame(hourly("price", [7, 8])).to_csv(index=False)
    for table, keys in [
        (hourly("price", [7, 8], unit="ct/kWh"), {}),
        ("Day-ahead prices in cents per kWh\n" + plain, {}),
        (plain.replace("price\n", "price\n,ct/kWh\n"), {}),
        (plain, {"units": "cents per kWh"}),
        (hourly("EUR/MWh", [7, 8]), {"units": "cents per kWh", "overrule": "units"}),
    ]:
        assert read(table, **keys).values.tolist() == [70, 80]


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (hourly("price", [0.07, 0.08]), {}, "low for a MWh; add units"),
        (hourly("price_cents", [7, 8]), {}, "not clear; add units"),
        (hourly("Price CT ($/MWh)", [7, 8]), {}, "not clear"),
        (hourly("kEUR/MWh", [7, 8]), {}, "not clear"),
        (hourly("EUR/MWh", [7, 8]), {"units": "per kWh"}, "the study says per kWh"),
        (hourly("EUR/MWh", [7, 8]), {"currency": "USD"}, "is in EUR, and the study says USD"),
        (hourly("price", [7, 8], currency=["EUR", "DKK"]), {}, "both DKK and EUR"),
        (hourly("price", [7, 8]), {"timezone": BERLIN}, "says UTC, and the study says"),
        (hourly("price", [7, 8]), {"sheet": "DK1"}, "not a workbook"),
        (hourly("price", [7, "high"]), {}, 'line 3: "high"'),
        (hourly("price", ["", ""]), {"price": "price"}, "has no values"),
        ("time,price\n2025-01-01 00:00,7\n2025-01-01 01:00,8", {}, "state no time zone"),
        ("hour_start_utc,price\n2025-01-01 01:00,7", {"stamp": "end"}, "interval's start"),
        ("MTU (UTC),price\n2025-01-01 01:00 - 2025-01-01 00:00,7", {}, "line 2: its end"),
        ("date,price\n2025-01-07,7\n2025-02-07,8", {}, "a month or more apart"),
    ],
)
def test_what_is_unclear_or_contradicted_is_refused(read, table, keys, message):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        read(table, **keys)


def test_files_may_overlap_where_they_agree(read, tmp_path):
    table = pd.DataFrame(hourly("EUR/MWh", np.arange(10.0)))
    table[4:].to_csv(tmp_path / "later.csv", index=False)
    assert read(table[:6], paths="*.csv").values.tolist() == list(range(10))
    with pytest.raises(InputError, match=r"later.csv \(line 2\) and prices.csv \(line 6\)"):
        read(table[:6].replace(4.0, 44.0), paths="*.csv")
    with pytest.raises(InputError, match=r"later.csv is in EUR and prices.csv is in DKK"):
        read(hourly("DKK/MWh", [7, 8]), paths="*.csv")


def test_a_workbook_gives_its_sheet_of_prices(tmp_path):
    with pd.ExcelWriter(tmp_path / "market.xlsx") as book:
        for name in ("volume", "price"):
            table = pd.DataFrame(hourly(name, [len(name)] * 3))
            table.to_excel(book, sheet_name=name, index=False)
    assert read_prices(Revenue(paths="market.xlsx"), tmp_path).values.tolist() == [5] * 3
