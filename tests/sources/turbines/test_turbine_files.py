"""Each format of a turbine's file, and all that one may state besides its curves."""

import json
import re
import time
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import yaml
from py_wake.wind_turbines import WindTurbines

from tests.inputs.one_farm import (
    SIZE,
    SPEED,
    THRUST,
    curve,
    megawatts,
    planned,
    windio_turbine,
    write_study,
    write_workbook,
    wtg,
)
from windcloud.errors import InputError
from windcloud.notes import WARNING_MARKER as WARNING
from windcloud.products.energy.areas import read_turbines
from windcloud.run.plan import plan_study
from windcloud.sources.turbines import read_turbine
from windcloud.study.energy import Energy

AT = np.array([6.0, 8.0, 9.0, 20.0])  # m/s


def floris_4(density=1.225):
    table = {"wind_speed": [0, 2.9, *SPEED.tolist(), 25.1], "ref_air_density": density}
    table["power"] = [0, 0, *(1e3 * megawatts(density)).tolist(), 0]
    table["thrust_coefficient"] = [0, 0, *THRUST.tolist(), 0]
    size = {"rotor_diameter": 160, "hub_height": 110}
    return {"turbine_type": "Six", "power_thrust_table": table} | size


def floris_3(density=1.225):
    coefficient = 1e6 * megawatts(density) / (0.5 * density * np.pi * 80**2 * SPEED**3) / 0.95
    table = {"wind_speed": SPEED.tolist(), "power": coefficient.tolist(), "thrust": THRUST.tolist()}
    stated = {"ref_density_cp_ct": density, "generator_efficiency": 0.95}
    return floris_4() | stated | {"power_thrust_table": table}


def iec(*densities, **mode):
    """With speed along the first axis, where the schema's examples have it last."""
    cuts = [("low-cut-in", 3, 600), ("high-cut-out", 25, 600), ("high-cut-out", 32, 3)]
    cuts += [("high-cut-in", 22, 240), ("low-cut-out", 2.5, 600)]
    standard = {
        "label": "standard",
        "cuts": [dict(zip(("cut_type", "wind_speed", "period"), at, strict=True)) for at in cuts],
        "parameters": [
            {"label": "air-density", "axis": 1, "values": densities},
            {"label": "wind-speed", "axis": 0, "values": SPEED.tolist()},
        ],
        "power": np.transpose([1e6 * megawatts(each) for each in densities]).tolist(),
        "thrust_coefficient": np.transpose([THRUST] * len(densities)).tolist(),
    } | mode
    quiet = standard | {"label": "quiet", "power": (0.8 * np.array(standard["power"])).tolist()}
    turbine = {"model_name": "Six", "rated_power": 6e6, "rotor_diameter": 160}
    return {
        "turbine": turbine | {"available_hub_heights": [110]},
        "power_curves": {
            "default_operating_mode_label": "standard",
            "operating_modes": [quiet, standard],
        },
    }


def csv(frame, title=""):
    return title + frame.to_csv(index=False)


def wide(*densities):
    columns = {f"Power [kW] ({each} kg/m3)": 1e3 * megawatts(each) for each in densities}
    return csv(pd.DataFrame({"Wind [m/s]": SPEED, **columns, "Ct": THRUST}))


def long(*densities):
    return csv(pd.concat(curve(each).assign(air_density=each) for each in densities))


SEVERAL = {
    "a.wtg": wtg,
    "iec.json": lambda *densities: json.dumps(iec(*densities)),
    "wide.csv": wide,
    "long.csv": long,
}
ONE = SEVERAL | {
    "windio.yaml": lambda rho: yaml.safe_dump(windio_turbine(rho, air_density=rho)),
    "named.yaml": lambda rho: yaml.safe_dump(windio_turbine(rho, f"Six at {rho} kg/m3")),
    "floris3.yaml": lambda rho: yaml.safe_dump(floris_3(rho)),
    "floris4.yaml": lambda rho: yaml.safe_dump(floris_4(rho)),
    "title.csv": lambda rho: csv(curve(rho), f"Power curve at {rho} kg/m³\n"),
    "label.csv": lambda rho: csv(curve(rho), f"Air density [kg/m3],{rho},\n"),
    "comma.csv": lambda rho: csv(curve(rho), f"rho = {rho}\n").replace(",", ";").replace(".", ","),
    "hub.csv": lambda rho: csv(curve(rho), f"Air density at hub height: {rho}\n"),
    "footer.csv": lambda rho: csv(curve(rho)) + f"# air density: {rho}\n",
}


def read(folder, name, text, energy=""):
    (folder / name).write_text(text, "utf-8")
    size = SIZE if name.endswith(".csv") else ""
    farm, notes = planned(folder, f'turbine = "{name}"\n{size}{energy}')
    return farm.turbine, notes


@pytest.mark.parametrize("name", ONE)
@pytest.mark.parametrize("density", [1.1, 1.225])
def test_curves_are_corrected_from_their_own_air_density(name, density, tmp_path):
    turbine, notes = read(tmp_path, name, ONE[name](1.1), f"air_density = {density}")
    # Rows a quarter of a m/s apart follow a cube to 0.15 %.
    np.testing.assert_allclose(turbine.power_at(AT), megawatts(density, AT), rtol=1.5e-3)
    assert (turbine.rotor_diameter, turbine.hub_height, turbine.cut_out) == (160, 110, 25)
    assert "for air of 1.1 kg/m3" in notes and WARNING not in notes


@pytest.mark.parametrize("name", ONE)
def test_curves_for_thin_air_are_warned_of_where_the_study_states_no_air(name, tmp_path):
    turbine, notes = read(tmp_path, name, ONE[name](1.1))
    np.testing.assert_allclose(turbine.power_at(AT), megawatts(1.1, AT))
    np.testing.assert_allclose(np.interp(SPEED, turbine.speed, turbine.thrust), THRUST)
    assert f"{WARNING}the turbine's curves are for air of 1.1 kg/m3" in notes


@pytest.mark.parametrize("name", SEVERAL)
@pytest.mark.parametrize(("energy", "nearest"), [("", 1.225), ("air_density = 1.12", 1.1)])
def test_of_several_tables_the_nearest_in_density_is_used(name, energy, nearest, tmp_path):
    turbine, _ = read(tmp_path, name, SEVERAL[name](1.0, 1.1, 1.225, 1.3), energy)
    alone, _ = read(tmp_path, "a.wtg", wtg(nearest), energy)
    np.testing.assert_allclose(turbine.speed, alone.speed)
    np.testing.assert_allclose(turbine.power, alone.power)


def test_a_makers_own_table_is_used_as_pywake_reads_it(tmp_path):
    path = files("py_wake") / "examples/data/Vestas V112-3.0 MW.wtg"
    turbine, _ = read(tmp_path, "v112.wtg", path.read_text("utf-8"), "air_density = 0.95")
    expected = WindTurbines.from_WAsP_wtg(str(path), default_mode=1)  # its second is for 0.95
    np.testing.assert_allclose(1e6 * turbine.power_at(SPEED[1:-1]), expected.power(SPEED[1:-1]))


@pytest.mark.parametrize("own", ["", 'turbine = "a.wtg"'])
def test_long_term_sections_have_the_studys_air_too(own, tmp_path):
    (tmp_path / "a.wtg").write_text(wtg(1.225, 1.1))
    write_study(tmp_path, f'turbine = "a.wtg"\nair_density = 1.1\n[resource]\n{own}')
    [step] = (
        each for each in plan_study(tmp_path).steps.values() if each.product.kind == "resource"
    )
    turbine = step.spec.hub.turbine
    np.testing.assert_allclose(turbine.power_at(AT), megawatts(1.1, AT))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.wtg", wtg(1.225, restart=22)),
        ("a.json", json.dumps(iec(1.225))),
        ("a.yaml", yaml.safe_dump(windio_turbine(restart_wind_speed=22))),
        ("a.csv", csv(curve(), "Cut-in 3 m/s; re-cut-in 22 m/s; cut-out 25 m/s\n")),
        ("b.csv", csv(curve().assign(restart_speed=22))),
    ],
    ids=lambda each: each[:6],
)
def test_a_restart_speed_is_handed_on_for_the_yield(name, text, tmp_path):
    turbine, notes = read(tmp_path, name, text)
    assert (turbine.cut_in, turbine.cut_out) == (3, 25)
    assert restart_of(tmp_path) == 22
    assert re.search("restarts only at 22 m/s; that loss is the yield's", notes)


def restart_of(folder):
    return plan_study(folder).planning.read(read_turbines)["farm"].sheets[0].restart_speed


@pytest.mark.parametrize(
    ("energy", "area", "restart"),
    [
        ("", "restart_speed = 20", 20),
        ("restart_speed = 23", "", 23),
        ("restart_speed = 23", "restart_speed = 20", 20),
        ("restart_speed = 23", "hub_height = 120", 23),
        ("restart_speed = 23", 'turbine = "a.wtg"', 22),
        ("restart_speed = 25", "", None),
    ],
)
def test_a_studys_restart_speed_goes_with_its_turbine(energy, area, restart, tmp_path):
    (tmp_path / "a.wtg").write_text(wtg(1.225, restart=22))
    write_study(tmp_path, f'turbine = "a.wtg"\n{energy}', area)
    assert restart_of(tmp_path) == restart


@pytest.mark.parametrize("speed", [9, 25.5])
def test_an_impossible_restart_speed_is_never_used(speed, tmp_path):
    with pytest.raises(InputError, match=r"areas\.farm\.turbine.*to the cut-out of 25 m/s"):
        planned(tmp_path, area=f"restart_speed = {speed}")
    _, notes = read(tmp_path, "a.wtg", wtg(1.225, restart=speed))
    assert f"restart speed of {speed} m/s, which is not between" in notes
    assert restart_of(tmp_path) is None


def test_restart_and_export_limit_change_no_product_before_the_yield(tmp_path):
    plans = []
    for energy, area in (("", ""), ("restart_speed = 23", "restart_speed = 22\nexport_limit = 10")):
        write_study(tmp_path, f"{energy}\n[cluster]\n[flow]\n[resource]", area)
        plans.append(plan_study(tmp_path).steps)
    before, after = ({key: step.product for key, step in each.items()} for each in plans)
    assert before.keys() == after.keys()
    assert {key for key in before if before[key] != after[key]} == {
        "yield/farm/as-built",
        "summary",
    }
    assert "that loss is not in these figures" in str(plans[1]["resource/weather/steady"].notes)


def test_a_plain_turbine_has_no_notes(tmp_path):
    assert read(tmp_path, "a.wtg", wtg(1.225))[1] == read(tmp_path, "a.csv", csv(curve()))[1] == ""
    assert planned(tmp_path)[1] == ""


@pytest.mark.parametrize(
    "limits",
    [
        "Cut-in wind speed [m/s],4\nCut-out wind speed (10 min avg),20",
        "Cut-in/cut-out: 4/20 m/s",
        "Wind at hub height, 10 min mean\nCut-in 4\nCut-out, 10-minute average: 20 m/s",
        "cut_in = 14.4 km/h, cut_out = 72 km/h",
    ],
)
def test_a_tables_title_gives_its_size_and_its_limits(limits, tmp_path):
    title = f"Rotor diameter: 160 m\nHub height (ft),400\nPower density 298 W/m2\n{limits}\n"
    (tmp_path / "a.csv").write_text(csv(curve(), title))
    farm, notes = planned(tmp_path, 'turbine = "a.csv"')
    found = farm.turbine.rotor_diameter, farm.turbine.hub_height
    assert (*found, farm.turbine.cut_in, farm.turbine.cut_out) == pytest.approx(
        (160, 121.92, 4, 20)
    )
    assert "cut-out of 20 m/s, and its curve gives power up to 25" in notes


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("a.wtg", wtg(1.225, 1.225), "2 tables for air of 1.225"),
        ("a.wtg", wtg(1.225, heights=(110, 130)), "hubs at 110, 130 m, and the first is used"),
        ("a.yaml", yaml.safe_dump(windio_turbine(cutout_wind_speed=30)), "cut-out of 30 m/s"),
        ("a.csv", csv(curve()).replace("power_kw", "power"), "which is taken as kW"),
        ("a.json", json.dumps(iec(1.225)), 'operating modes "standard" is used'),
        ("a.yaml", yaml.safe_dump(floris_4() | {"generator_efficiency": 0.9}), "not applied"),
    ],
    ids=lambda each: each[:12],
)
def test_what_is_assumed_is_said(name, text, note, tmp_path):
    turbine, notes = read(tmp_path, name, text)
    np.testing.assert_allclose(turbine.power_at(AT), megawatts(speed=AT))
    assert note in notes


def iec_with_axis(label):
    parameters = [
        {"label": "air-density", "value": 1.225},
        {"label": label, "axis": 1, "values": [{"min": 0, "max": 0.08}, {"min": 0.08, "max": 0.2}]},
        {"label": "wind-speed", "axis": 0, "values": SPEED.tolist()},
    ]
    return json.dumps(iec(1.2, 1.3, parameters=parameters))


@pytest.mark.parametrize(("intensity", "as_in"), [(0.06, 1.2), (0.1, 1.3)])
def test_iec_curves_are_those_of_the_studys_turbulence(intensity, as_in, tmp_path):
    text = iec_with_axis("reference-turbulence-intensity")
    turbine, notes = read(tmp_path, "a.json", text, f"turbulence_intensity = {intensity}")
    np.testing.assert_allclose(turbine.power_at(AT), megawatts(as_in, AT))
    assert "for a reference turbulence intensity of 0" in notes


def test_of_a_workbook_the_only_curve_is_used_or_else_the_one_named(tmp_path):
    tower = pd.DataFrame({"Station [m]": [0, 20, 40], "Diameter [m]": [8, 7.6, 7.1]})
    energy = f'turbine = "a.xlsx"\n{SIZE}'
    write_workbook(tmp_path / "a.xlsx", Tower=tower, Curve=curve())
    assert planned(tmp_path, energy)[0].turbine.power_at(8) == pytest.approx(megawatts(speed=8))
    write_workbook(tmp_path / "a.xlsx", Tower=tower, Loud=curve(), Quiet=curve(1.0))
    with pytest.raises(InputError, match=r'Loud, Quiet could be meant.*turbine_sheet = "Loud"'):
        planned(tmp_path, energy)
    quiet = planned(tmp_path, f'{energy}turbine_sheet = "Quiet"')[0].turbine
    assert quiet.power_at(8) == pytest.approx(megawatts(1.0, 8))


LAUGHS = "a0: &a0 {x: 1}\n" + "".join(
    f"a{at + 1}: &a{at + 1} {{<<: [{', '.join([f'*a{at}'] * 9)}]}}\n" for at in range(12)
)
STALL = iec(1.1) | {"turbine": iec(1.1)["turbine"] | {"regulation_type": "stall"}}
REFUSED = {
    "horsepower.csv": (csv(curve()).replace("power_kw", "Power [hp]"), "its power is in hp"),
    "two.csv": (csv(curve(), "rho = 1.1\nrho = 1.2\n"), "1.1 and also 1.2 as its air density"),
    "grams.csv": (csv(curve(), "Air density 1225\n"), "density of 1225; give that in kg/m3"),
    "rotor.csv": (csv(curve(), "Rotor diameter 150\n"), "for a rotor of 150 m, not 160 m"),
    "shear.json": (iec_with_axis("vertical-shear-exponent"), "vary with vertical-shear-exponent"),
    "shape.json": (json.dumps(iec(1.2, power=[1, 2])), "must have the shape of its parameters"),
    "stall.json": (json.dumps(STALL), "it is stall-regulated"),
    "waves.yaml": ("multi_dimensional_cp_ct: true", "its curves vary with other conditions"),
    "short.yaml": ("power_thrust_table: {power: [1]}", "not a whole FLORIS turbine (it lacks"),
    "blades.yaml": ("components: {}", "a turbine's components, which is not read; give a table"),
    "other.yaml": ("name: x", "windIO's plant YAML, FLORIS's YAML or IEC 61400-16's JSON"),
    "a.owtg": ("<Openwind/>", "it is an Openwind turbine, which is not read; give"),
    "a.pow": ('"V80"\n"80"\n"25"\n', "it is a .pow power curve, which is not read; give"),
    "a.wtg": ("\1\2\3\0\0binary", "it is windPRO's .wtg"),
    "notes.txt": ("Dear all,\nsee the attachment\n", "in a format that is read; give a table"),
    "deep.yaml": ("- " * 100_000, "nested over 50 levels"),
    "deep.json": ("[" * 100_000, "nested over 50 levels"),
    "deep.wtg": ("<a>" * 50_000 + "</a>" * 50_000, "which is not read"),
    "laughs.yaml": (LAUGHS, "over 500,000 values with its aliases"),
    "loop.yaml": ("&a {performance: *a, rotor_diameter: *a}", "not a whole windIO turbine"),
    "self.yaml": ("wind_farm: !include self.yaml", "in a format that is read"),
    "absolute.yaml": ("wind_farm: !include /farm.yaml", "must be a path from the file"),
    "digits.yaml": ("a: " + "9" * 5000, "not a whole YAML file"),
    "sixties.yaml": ("a: 1" + ":1" * 500_000, "a value past the limit of 20,000 characters"),
    "rows.csv": ("ws,p,ct\n" + "".join(f"{at},1,1\n" for at in range(20_000)), "over 10,000 rows"),
    "digits.json": ("9" * 5000, "a number has thousands of digits"),
    "huge.yaml": (yaml.safe_dump(floris_3() | {"rotor_diameter": 1e200}), "not a whole FLORIS"),
    "entity.wtg": ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "it defines XML entities"),
}


def test_hourly_density_needs_pitch_control_and_takes_one_table(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(STALL))
    with pytest.raises(InputError, match=r"stall-regulated.*curves for one stated air_density"):
        read_turbine(Energy(turbine="a.json", air_density="weather"), tmp_path)
    (tmp_path / "a.wtg").write_text(wtg(1.0, 1.2))
    _, sheet = read_turbine(Energy(turbine="a.wtg", air_density="weather"), tmp_path)
    assert re.search(r"air of 1\.2 kg/m3.*other densities are not used", str(sheet.notes))


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_honoured_is_refused_at_once(name, tmp_path):
    text, message = REFUSED[name]
    start = time.process_time()
    with pytest.raises(InputError, match=re.escape(f"energy.turbine: {name}: ")) as refusal:
        read(tmp_path, name, text, "air_density = 1.2")
    assert message in str(refusal.value) and time.process_time() - start < 5
