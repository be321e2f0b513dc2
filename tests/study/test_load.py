import re
from pathlib import Path

import pytest

from tests.inputs.studies import STUDY
from windcloud.errors import InputError
from windcloud.study.load import SECTIONS, parse_study


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("turbine =", "turbin =", 'energy.turbin: unknown key; did you mean "turbine"?'),
        ("[energy]", "[enrgy]", 'enrgy: unknown key; did you mean "energy"?'),
        ("paths =", "path =", 'weather.era5.path: unknown key; did you mean "paths"?'),
        ("spacing = 5", "spaceing = 5", 'dense.spaceing: unknown key; did you mean "spacing"?'),
        ("spacing = 5", "spacing = 5, density = 3", "exactly one of spacing, spacing_m or density"),
        ("spacing = 5", "spacing = nan", "energy.scenarios.dense.spacing: it should be a finite"),
        ("spacing = 5", "spacing = true", "energy.scenarios.dense.spacing: it should be a valid"),
        ('weather = "era5"', 'weather = "era"', 'no [weather.era]; did you mean "era5"?'),
        ('weather = "era5"', 'wake = "turbo-park"', 'did you mean "turbopark"?'),
        (
            'weather = "era5"',
            "period = [2021-01-01, 2020-01-01]",
            "the first day and then the last",
        ),
        ('weather = "era5"', "period = [2019, 2020]", "2019 is not a date"),
        ('source = "files"', 'u = { 100 = "u" }', "the wind component v is missing at 100 m"),
        ('source = "files"', 'timezone = "Europe/Dublinn"', 'did you mean "Europe/Dublin"?'),
        ("spacing = 5", 'spacing = "best"', 'give rotor diameters or "peak", and not "best"'),
        ("[energy]", "[losses]\navailability = 0.95\n[energy]", "is lost; did you mean 0.05?"),
        ("[energy]", "[losses]\nother = 3\n[energy]", "as in 0.04 for 4 %"),
        ("[energy]", "[costs]\ncapex = 3871000\n[energy]", "costs.capex: give it in millions"),
        ("[energy]", '[costs]\ncurrency = "EUR"\n[energy]', "give capex and opex in EUR"),
        ("[energy]", "[spacing]\nrange = [1, 12]\n[energy]", "from 2 to 50 rotor diameters"),
        ("[energy]", "[spacing]\nstep = 1e-300\n[energy]", "2 to 500 spacings"),
        ("[energy]", '[uncertainty]\ngroup = "a"\n[energy]', "add [validation], or remove group"),
        ("[energy]", '[energy]\nair_density = "era5"', 'give 0.9 to 1.5 kg/m3 or "weather"'),
        ("[energy]", "[energy]\nair_density = 1225", 'give 0.9 to 1.5 kg/m3 or "weather"'),
        ("[energy]", "[uncertainty]\nspeed_rmse = [1, 2]\n[energy]", "one number, or twelve"),
        ("[energy]", "[uncertainty]\nspeed_rmse = -1\n[energy]", "cannot be under 0"),
        ("[energy]", "[uncertainty]\nspeed_bias = 1\n[energy]", "speed_bias needs speed_rmse"),
        ("[energy]", "[flow.winds]\na = { sped = 8 }\n[energy]", 'did you mean "speed"?'),
        ("[energy]", 'exclude = { pth = "a" }\n[energy]', 'did you mean "path"?'),
        ('name = "test"', 'name = "../up"', "cannot be a name"),
        ('name = "test"', "", "name: this key is missing"),
        ('name = "test"', "name = test", "line 2"),
        ("[weather.era5]", "[weather]", "put it under [weather.<name>]"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_study(STUDY.replace(old, new))


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[2] / "docs/study-file.md").read_text()
    keys = {key for section in SECTIONS.values() for key in section.model_fields}
    assert not {key for key in keys if not re.search(rf"`\[?(energy\.)?{key}\b", manual)}
