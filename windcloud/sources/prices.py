"""Prices of electricity, from any table, per MWh and by interval."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from windcloud.errors import InputError, concerning, suggest
from windcloud.notes import Note, warning
from windcloud.sources.conventions.contradictions import overrule
from windcloud.sources.conventions.names import words_of
from windcloud.sources.io.table import Table, bare
from windcloud.sources.time_tables.read import (
    chosen_tables,
    column_values,
    joined,
    read_rows,
    unit_statements,
)
from windcloud.study.assessment import PriceUnit, Revenue
from windcloud.wind.intervals import Intervals

PRICE_NAME = (
    r"(?i)(?:price|preis|pris|prijs|prix)(?![ _]?(?:area|zone|type))|\blb?mp\b|(?:/|per.?)[km]wh"
)
ABOUT_PRICES = r"(?:/|per) ?[kmg]wh|currency|\bunits?\b"
FACTORS: dict[PriceUnit, float] = {"per MWh": 1, "per kWh": 1000, "cents per kWh": 10}
PER_MWH = {"k": 1000, "m": 1, "g": 0.001}
# The hundredth of a currency, as in ct/kWh, øre/kWh and p/kWh.
HUNDREDTHS = (
    r"(?<![a-zø])(?:(?:eur[o ]?|us)?(?:cents?|cts?)|pence|[øöo]re|rp|gbx|snt|gr)"
    r"(?=per|kwh|[^a-z]|$)"
    r"|(?<![a-z])(?:eur|usd?)?[cp][ _€]*(?:/|per|kwh)|¢"
)
MULTIPLES = r"thousand|million|\b1[ ,.']?000\b|'000|(?<![a-z])[km](?:eur|usd|gbp|dkk|[€$£])"
CURRENCIES = (
    *("EUR", "USD", "GBP", "DKK", "NOK", "SEK", "PLN", "CHF", "CZK", "RON"),
    *("JPY", "CNY", "KRW", "TWD", "VND", "INR", "AUD", "NZD", "CAD", "BRL"),
)
SYMBOLS = {"€": "EUR", "euro": "EUR", "£": "GBP", "us$": "USD"}
NO_CURRENCY = "currency"
LIKELY_CODES = (-999, -9999, -99999, 99999)  # beyond the markets' usual limits
UNITS_REMEDY = 'add units = "per MWh", "per kWh" or "cents per kWh"'


@dataclass(frozen=True, eq=False)
class Prices:
    intervals: Intervals
    values: np.ndarray  # per MWh
    currency: str
    notes: list[Note]


def read_prices(settings: Revenue, folder: Path) -> Prices:
    def is_price(name: str) -> bool:
        if settings.price:
            return bare(name) == bare(settings.price)
        return bool(re.search(PRICE_NAME, name))

    parts, currencies, notes = [], dict[str, str](), list[Note]()
    for source in chosen_tables(settings, folder, is_price):
        with concerning(source.file):
            column = _price_column(source.table, settings)
            rows = read_rows(source, column_values(source.table, column, settings), settings, notes)
            statements = unit_statements(source.table, column, ABOUT_PRICES)
            notes += _code_warning(rows["value"].to_numpy())
            factor = _factor(statements, rows["value"].to_numpy(), settings, notes)
            # Rounding keeps 0.07 per kWh from falling just short of a limit of 70 per MWh.
            parts.append(
                rows if factor == 1 else rows.assign(value=(factor * rows["value"]).round(9))
            )
            if currency := next(filter(None, map(_currency_in, statements)), None):
                currencies.setdefault(currency, source.file)
    currency = _currency(currencies, settings)
    return Prices(*joined(parts), currency, list(dict.fromkeys(notes)))


def _price_column(table: Table, settings: Revenue) -> str:
    if settings.price:
        return table.names[table.position(settings.price)]
    found = [name for name in table.names if re.search(PRICE_NAME, f"{name} {table.unit(name)}")]
    if len(found) > 1:
        found = [name for name in found if table.text(name).str.match(r"[-−+]?\d").any()]
    if len(found) != 1:
        hint = suggest("", found or table.names)
        raise InputError(f'name the column of prices, as in price = "eur_per_mwh"; {hint}')
    return found[0]


def _factor(
    statements: list[str], values: np.ndarray, settings: Revenue, notes: list[Note]
) -> float:
    """Return what takes the table's prices to whole units of currency per MWh."""
    stated = _stated_factor(statements, settings)
    if settings.units:
        if stated and not np.isclose(stated[0], FACTORS[settings.units]):
            overrule(settings, "units", f'it says "{stated[1]}"', notes)
        return FACTORS[settings.units]
    if stated:
        return stated[0]
    if 0 < (usual := np.median(np.abs(values))) < 1:
        raise InputError(
            f"it states no unit, and a usual price of {usual:.2g} is low for a MWh; {UNITS_REMEDY}"
        )
    notes.append(Note("assumed-units", "its prices state no unit, and are taken as per MWh"))
    return 1


def _stated_factor(statements: list[str], settings: Revenue) -> tuple[float, str] | None:
    """Return the factor that the table states, and the words that state it."""
    said = ""
    for statement in statements:
        said = " ".join([*said.split(), *statement.split()])
        text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", said).lower()
        sizes, in_cents = set(re.findall(r"([kmg])w[ ·]?h", text)), re.search(HUNDREDTHS, text)
        # Beside a MWh, "CT" is more likely a place than a cent.
        if len(sizes) == 1 and (sizes == {"k"} or not in_cents) and not re.search(MULTIPLES, text):
            return PER_MWH[sizes.pop()] / (100 if in_cents else 1), said
        if sizes:
            break
    if (sizes or in_cents or re.search(MULTIPLES, text)) and not settings.units:
        raise InputError(f'the unit in "{said[:200]}" is not clear; {UNITS_REMEDY}')
    return None


def _currency_in(text: str) -> str | None:
    """Return the one currency that some words name."""
    words = words_of(re.sub(r"(?i)(?:per)?[kmg]wh", " ", text))
    found = {code for code in CURRENCIES if code.lower() in words}
    found |= {
        code
        for sign, code in SYMBOLS.items()
        if re.search(rf"{re.escape(sign)}(?!p)", text.lower())
    }
    return found.pop() if len(found) == 1 else None


def _currency(stated: dict[str, str], settings: Revenue) -> str:
    """Return the currency's label, given the name of a file for each that the files state."""
    claims = [f"{file} is in {currency}" for currency, file in stated.items()]
    if len(stated) > 1:
        raise InputError(f"{claims[0]} and {claims[1]}; give all prices in one currency")
    if stated and _currency_in(settings.currency or "") not in (None, *stated):
        raise InputError(
            f"{claims[0]}, and the study says {settings.currency}; no price is converted, so "
            "correct or remove currency"
        )
    return settings.currency or next(iter(stated), NO_CURRENCY)


def _code_warning(values: np.ndarray) -> list[Note]:
    return [
        warning(
            "likely-code",
            f"{code} is taken as a price; if it stands for none, add missing = [{code}]",
        )
        for code in LIKELY_CODES
        if code in values
    ]
