"""Small studies for the yield and its uncertainty, in generated wind."""

from tests.inputs.outlines import square, write_geojson
from tests.inputs.studies import Comparison
from windcloud.study.assessment import EnergyTerms, SpeedTerms

# These lines of [uncertainty] set every term that a study can state to zero.
NO_TERMS = (
    *(f"speed.{name} = 0" for name in SpeedTerms.model_fields),
    *(f"energy.{name} = 0" for name in EnergyTerms.model_fields),
)


def farm_study(folder, wind, *, scheduler=None, energy=(), height=10):
    """Nine turbines, in wind that is known at one height."""
    study = Comparison(folder, scheduler)
    study.series("weather.model", wind, height=height)
    write_geojson(folder / "bank.geojson", bank=[[square(side_km=3)]])
    study.add("areas.bank", 'boundary = "bank.geojson"')
    study.add("energy", "scenarios.one.spacing = 5", *energy)
    return study


def neighbours_study(folder, wind, *cluster):
    """Two such farms, whose centres are 5 km apart, in a [cluster]."""
    study = Comparison(folder)
    study.series("weather.model", wind, height=150)
    for name, km in (("west", 0), ("east", 5)):
        write_geojson(folder / f"{name}.geojson", it=[[square(7 + km / 63.9, side_km=3)]])
        study.add(f"areas.{name}", f'boundary = "{name}.geojson"')
    study.add("energy", "scenarios.one.spacing = 5")
    study.add("cluster", "shadows = false", *cluster)
    return study
