"""The demo study, and the sample that `windcloud init` starts from. Internal."""

import re
import shutil
from pathlib import Path

from windcloud.errors import InputError

FOLDER = Path(__file__).parent
STUDY = FOLDER / "study.toml"
SCHEMA = FOLDER / "study.schema.json"
SAMPLES = (
    "era5-new-york-bight.nc",
    "illustrative-areas.geojson",
    "generated-prices.csv.gz",
    "CREDIT.md",
)


def start_study(directory: Path) -> Path:
    """Write a study that runs as it is, on sample inputs in `sample/`, and return its path."""
    study, sample = directory / "study.toml", directory / "sample"
    for path in (study, *(sample / name for name in SAMPLES)):
        if path.exists():
            raise InputError(f"{path} exists already; choose another folder, or move it away")
    name = re.sub(r"[^A-Za-z0-9]+", "-", directory.resolve().name).strip("-")[:100] or "my-study"
    text = (FOLDER / "template.toml").read_text("utf-8").replace('"my-study"', f'"{name}"')
    try:
        sample.mkdir(parents=True, exist_ok=True)
        for each in SAMPLES:
            shutil.copyfile(FOLDER / each, sample / each)
        shutil.copyfile(SCHEMA, directory / SCHEMA.name)
        study.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(
            f"cannot write in {directory} ({error.strerror}); choose another"
        ) from None
    return study
