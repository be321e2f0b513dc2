"""Meters as people save them. How stamps are read is tested with prices, which share that code."""

import pandas as pd
import pytest

from windcloud import InputError
from windcloud.sources.meter import read_meter
from windcloud.study.assessment import Production

STAMPS = "2025-01-01 00:00", "2025-01-01 00:30", "2025-01-01 01:00"


def read(folder, text, **keys):
    (folder / "meter.csv").write_text(text)
    return read_meter(Production(paths=["meter.csv"], timezone="UTC", **keys), folder)


def table(header, *cells):
    return "\n".join([header, *map(",".join, zip(STAMPS, cells, strict=True))])


@pytest.mark.parametrize(
    ("column", "key", "megawatts"),
    [
        ("horns_rev_1_mw", "power", 8),
        ("Actual Aggregated [MW]", "power", 8),
        ("ActivePowerkW", "power", 8e-3),
        ("P (W)", "power", 8e-6),
        ("Anholt 400 MW (kW)", "power", 8e-3),
        ("Output MWh/h", "power", 8),
        ("export_kwh", "energy", 16e-3),
        ("Energy [GWh]", "energy", 16e3),
        ("ProductionMWh", "energy", 16),
    ],
)
def test_a_columns_name_gives_its_unit(column, key, megawatts, tmp_path):
    meter = read(tmp_path, table(f"time,{column}", "8", "8", "8"), **{key: column})
    assert meter.power == pytest.approx([megawatts] * 3)


def test_a_long_table_gives_the_chosen_farm_in_the_unit_of_its_rows(tmp_path):
    rows = [f"{at},{farm},{value},kWh" for at in STAMPS for farm, value in (("A", 500), ("B", 9))]
    text = "\n".join(["time,site_name,value,unit", *rows])
    assert read(tmp_path, text, energy="value", where={"site_name": "A"}).power.tolist() == [1] * 3
    with pytest.raises(InputError, match=r'where = { "site_name" = "A" }'):
        read(tmp_path, text, energy="value")


def test_a_number_with_an_exponent_is_no_month(tmp_path):
    text = "month,mwh\n2015-01,7.4400E+04\n2015-02,6.7200E+04\n2015-03,7.4400E+04"
    assert read(tmp_path, text, energy="mwh").power == pytest.approx([100] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("month,mwh\n2025-01,8\n2025-02,8\n2025-03,8\nTotal,24", 'line 5: "Total" is no month'),
        ("time,cable,mwh\n2025-01-01 00:00,A,1\n2025-01-01 00:00,B,2", "give each a column"),
        (table("time,unit,mwh", "hr_1,8", "hr_2,8", "hr_1,8"), 'where = { "unit" = "hr_1" }'),
    ],
)
def test_a_refusal_names_the_line_or_a_remedy_that_works(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, energy="mwh")


def test_a_title_gives_the_unit(tmp_path):
    text = table("Horns Rev (160 MW)\nAll values in kW\ntime,output", "8", "8", "8")
    assert read(tmp_path, text, power="output").power == pytest.approx([8e-3] * 3)


def test_columns_are_added_and_a_blank_in_one_is_a_gap(tmp_path):
    text = table("time,north_mw,south_kw", "1,500", "2,", "3,500")
    meter = read(tmp_path, text, power=["north_mw", "south_kw"])
    assert meter.power.tolist() == [1.5, 3.5] and meter.intervals.hours.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("column", "keys", "message"),
    [
        ("Anholt 400 MW", {}, "no clear unit"),
        ("output (1000 kW)", {}, "no clear unit"),
        ("output_mwh", {}, "in MWh, which is energy; name it with energy"),
        ("output_kw", {"units": "MW"}, "is in kW, and the study says MW.*overrule"),
        ("output_mw", {"power": "outpt_mw"}, 'did you mean "output_mw"'),
        ("output_mw", {"power": ["output_mw", "Output MW"]}, "named twice"),
    ],
)
def test_a_unit_or_a_column_in_doubt_is_refused(column, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table(f"time,{column}", "8", "8", "8"), **{"power": column} | keys)


def test_the_study_may_overrule_a_files_unit(tmp_path):
    text = table("time,output_kw", "8", "8", "8")
    meter = read(tmp_path, text, power="output_kw", units="MW", overrule="units")
    assert meter.power.tolist() == [8] * 3 and "overruled" in [note.code for note in meter.notes]


def test_the_danish_registers_months_add_up_to_its_years(data):
    def energy(name):
        keys = {"energy": "horns_rev_1_mwh", "timezone": "Europe/Copenhagen"}
        meter = read_meter(Production(paths=[name], **keys), data / "production/denmark-register")
        years = meter.intervals.middle.astype("M8[Y]").astype(str)
        return pd.Series(meter.power * meter.intervals.hours).groupby(years).sum()

    months, years = energy("monthly_mwh_2015-2020.csv"), energy("annual_mwh.csv")
    assert months.to_dict() == pytest.approx(years["2015":"2020"].to_dict(), abs=1)
