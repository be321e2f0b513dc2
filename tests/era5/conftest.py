import numpy as np
import pytest

from tests import standins
from tests.generated import StudyFolder, in_process
from windcloud.sources import web
from windcloud.sources.era5 import cds as cds_module
from windcloud.sources.era5 import ncar, service
from windcloud.steps.cluster import Cluster


class ServiceStudy(StudyFolder):
    """A study whose weather comes from a service. It has energy only when asked to."""

    def use(self, source, period, *lines, box="6.75, 54.75, 7.25, 55.25", energy=None):
        text = ['name = "test"', "[weather.era5]", f'source = "era5-{source}"']
        text += [f"period = [{period}]", f"box = [{box}]", *lines]
        if energy is not None:
            text += ['[areas.bank]\nboundary = "bank.geojson"\n[energy]', energy]
            text += ["scenarios.dense = { spacing = 5 }"]
        self.path.write_text("\n".join(text))

    def weather(self, **options):
        self.run(**options)
        return self.open("weather/era5")


@pytest.fixture
def study(tmp_path, scheduler):
    return ServiceStudy(tmp_path, scheduler)


@pytest.fixture
def bucket(tmp_path):
    with standins.Objects(tmp_path / "bucket").running() as server:
        yield server


@pytest.fixture
def cds(monkeypatch):
    with standins.Cds().running() as server:
        monkeypatch.setenv("ECMWF_DATASTORES_URL", server.url)
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each wait between retries, which pass at once. Tasks run in this process."""
    seconds = []
    monkeypatch.setattr(web, "sleep", seconds.append)
    monkeypatch.setattr(Cluster, "compute", lambda self, calls, **options: in_process(calls))
    pause = cds_module.Cds._pause
    monkeypatch.setattr(cds_module.Cds, "_pause", lambda self, wait: pause(self, wait / 100))
    return seconds


@pytest.fixture
def set_date(monkeypatch):
    def set_to(day):
        for module in (service, ncar):
            monkeypatch.setattr(module, "today", lambda: np.datetime64(day, "s"))

    return set_to
