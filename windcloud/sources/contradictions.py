"""What happens where a study's key says one thing and a file says another."""

from windcloud.errors import InputError
from windcloud.study.longterm import Demand
from windcloud.study.series import Series


def overrule(settings: Series | Demand, key: str, claim: str, notes: list[str]) -> None:
    """Refuse a key that contradicts the file's `claim`, unless the study lists it in overrule."""
    value, remedy = getattr(settings, key), f"correct or remove {key}"
    if isinstance(settings, Series) and settings.source == "files":
        if key in settings.overrule:
            notes.append(f'{claim}, which the study overrules with {key} = "{value}"')
            return
        remedy += f', or if the file is wrong add overrule = ["{key}"]'
    raise InputError(f"{claim}, and the study says {value}; {remedy}")


def refuse_keys(settings: Series, *keys: str, because: str) -> None:
    """Refuse the keys that a format has no use for, so that none is passed over in silence."""
    for key in (key for key in keys if getattr(settings, key)):
        raise InputError(f"{because}; remove {key}")
