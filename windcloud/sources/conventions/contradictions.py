"""What happens where a study's key says one thing and a file says another."""

from collections.abc import Mapping

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.study.assessment import TimeTable
from windcloud.study.ingest import Series
from windcloud.study.longterm import Demand

SAME_HEIGHT = 0.1  # the share by which a survey or a deck may correct a sensor's nominal height

Stamped = Series | Demand | TimeTable  # the sections that read a file's stamps


def is_overruled(settings: Stamped, key: str) -> bool:
    return not isinstance(settings, Demand) and key in settings.overrule


def overrule(settings: Stamped, key: str, claim: str, notes: list[Note]) -> None:
    """Refuse a key that contradicts the file's `claim`, unless the study lists it in overrule."""
    value, remedy = getattr(settings, key), f"correct or remove {key}"
    if isinstance(settings, TimeTable) or (
        isinstance(settings, Series) and settings.source == "files"
    ):
        if key in settings.overrule:
            message = f'{claim}, which the study overrules with {key} = "{value}"'
            notes.append(Note("overruled", message))
            return
        remedy += f', or if the file is wrong add overrule = ["{key}"]'
    raise InputError(f"{claim}, and the study says {value}; {remedy}")


def height_notes(stated: Mapping[str, float], settings: Series) -> list[Note]:
    """Return a note for each speed that the study puts at another height than `stated`, in m.

    The study's is used, since a campaign's records often correct the height in a name.
    """
    return [
        Note(
            "height-differs",
            f'it puts "{name}" at {own:g} m, and the study at {height:g} m, which is used',
            "warning" if abs(own - height) > SAME_HEIGHT * own else "note",
        )
        for height, name in (settings.speed | settings.u).items()
        if (own := stated.get(name)) and abs(own - height) > 0.5
    ]


def refuse_keys(settings: Series, *keys: str, because: str) -> None:
    """Refuse the keys that a format has no use for, so that none is passed over in silence."""
    if key := next((key for key in keys if getattr(settings, key)), None):
        raise InputError(f"{because}; remove {key}")
