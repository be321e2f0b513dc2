"""The command init."""

from pathlib import Path

from windcloud.demo import start_study


def init(directory: Path) -> None:
    study = start_study(directory)
    print(f"Wrote {study}, with sample inputs beside it.\nNext: windcloud check {study}")
