"""What the columns of a results table mean, from the words that the field uses for them."""

import re
from itertools import pairwise

from analysis.errors import InputError
from analysis.readers.columns import Column, words
from analysis.units import Kind

KINDS = {
    **dict.fromkeys(("stress_amplitude", "stress_range", "stress_max", "stress_min", "mean_stress"), Kind.STRESS),
    **dict.fromkeys(("modulus", "shear_stress_amplitude"), Kind.STRESS),
    **dict.fromkeys(("strain_amplitude", "strain_range", "shear_strain_amplitude"), Kind.STRAIN),
    **dict.fromkeys(("plastic_strain_amplitude", "plastic_strain_range"), Kind.STRAIN),
}
_NAMES = {
    "specimen": "specimen|specimen (id|no|number|name|label)|(sample|test|coupon)( id| no| number| name)?|id|probe",
    "material": "material|alloy|werkstoff",
    "ratio": "r|(stress |load |r )ratio( r)?|r value|spannungsverhaltnis",
    "modulus": "e|(elastic |youngs? |young s |e )?modul(us)?( e)?|modulus of elasticity",
    "runout": "(is )?(run ?outs?|censored|suspended|survived|durchlaufer)( flag)?|censor(ing)?( indicator| flag)?",
    "failed": "(is )?(failed|failure|fractured?|broken?|bruch|event)( flag)?",
    "status": "status|outcome|result|(test|failure) (status|result|outcome)|state",
    "remark": "remarks?|notes?|comments?|bemerkung(en)?",
    "prestrained": "pre ?strain(ed)?",
    "simulated": "simulated",
    "unfit": "unfit",
    "step": "step",
}
ROLES = (*KINDS, "cycles", "reversals", "life", "stress", "strain", *_NAMES)

_SYMBOLS = {"sa": "s a", "sm": "s m", "smax": "s max", "smin": "s min", "smean": "s mean", "ea": "strain a"}
_SYMBOLS |= {"spannungsamplitude": "s a", "dehnungsamplitude": "strain a", "mittelspannung": "s m", "ds": "s range"}
_SYMBOLS |= {"oberspannung": "s max", "unterspannung": "s min", "pa": "plastic a", "ap": "plastic a", "ta": "a"}
_STRESS = {"stress", "s", "sigma", "spannung", "contrainte", "load"}
_STRAIN = {"strain", "epsilon", "eps", "dehnung"}
_PLASTIC = {"plastic", "inelastic", "p", "pl"}
_STATISTICS = {
    "amplitude": {"amplitude", "amp", "ampl", "a", "alternating", "alt"},
    "range": {"range", "delta"},
    "max": {"max", "maximum", "peak", "upper"},
    "min": {"min", "minimum", "valley", "lower"},
    "mean": {"mean", "m"},
}
_ASIDES = {"nominal", "applied", "axial", "total", "t", "level", "true", "engineering", "net", "gross", "cyclic"}
_ASIDES |= {"half", "mid", "life", "at", "stable", "stabilized", "stabilised", "of", "de", "in"}
_COUNTS = {"cycles", "cycle", "life", "lifetime", "lives", "n", "nf", "reversals", "kilocycles", "kcycles", "kcycle"}
_COUNTS |= {"megacycles", "mcycles", "zyklen", "lastspiele", "lastspielzahl", "schwingspiele", "schwingspielzahl"}
_COUNTS |= {"lastwechsel", "bruchlastspielzahl", "ciclos", "endurance"}
_COUNT_ASIDES = {"number", "no", "num", "of", "to", "at", "failure", "fail", "fracture", "rupture", "fatigue", "total"}
_COUNT_ASIDES |= {"f", "in", "x", "count", "observed", "measured", "experimental", "exp", "test", "or", "runout", "a"}
_MULTIPLES = {
    1e3: {"thousand", "thousands", "k", "kilo", "kilocycles", "kcycles", "kcycle"},
    1e6: {"million", "millions", "mega", "megacycles", "mcycles", "mio"},
}
_POWERS = {"10 3": 1e3, "103": 1e3, "1000": 1e3, "1 000": 1e3, "1 e 3": 1e3, "10 4": 1e4, "104": 1e4, "10 5": 1e5}
_POWERS |= {"105": 1e5, "10 6": 1e6, "106": 1e6, "1 e 6": 1e6, "": 1.0, "2": 1.0}


def role_of(column: Column) -> str | None:
    """None for a column that the fits have no use for. "stress" and "strain" name no statistic."""
    for name in dict.fromkeys((words(column.name), words(column.title))):
        for role, pattern in _NAMES.items():
            if re.fullmatch(pattern, " ".join(name)):
                return role
    name = words(column.name)
    if _COUNTS & set(name) and _multiple(name):
        return "life" if name == ("life",) else "cycles"
    return _load_role(name) or (_load_role(words(column.title)) if column.unit else None)


def _load_role(name: tuple[str, ...]) -> str | None:
    halved = name[-1:] == ("2",)  # as in Δε/2
    said = set(" ".join(_SYMBOLS.get(word, word) for word in name[: -1 if halved else None]).split()) - _ASIDES
    statistics = [statistic for statistic, spellings in _STATISTICS.items() if said & spellings]
    rest = said.difference(*_STATISTICS.values())
    if len(statistics) > 1 or (halved and statistics != ["range"]):
        return None
    statistic = "amplitude" if halved else next(iter(statistics), None)
    if "shear" in rest:
        quantity = "stress" if rest & _STRESS else "strain"
        return f"shear_{quantity}_amplitude" if statistic == "amplitude" else None
    if rest <= _STRESS and (rest or said == {"amplitude"}):
        return {None: "stress", "mean": "mean_stress"}.get(statistic, f"stress_{statistic}")
    if rest & _STRAIN and rest <= _STRAIN | _PLASTIC and statistic in ("amplitude", "range"):
        return f"{'plastic_' if rest & _PLASTIC else ''}strain_{statistic}"
    return "strain" if rest and rest <= _STRAIN and statistic is None else None


def _multiple(name: tuple[str, ...]) -> float | None:
    """The thousands or millions that are named, if all these words belong to the title of a life."""
    multiple = next((size for size, spellings in _MULTIPLES.items() if spellings & set(name)), 1.0)
    rest = " ".join(word for word in name if word not in _COUNTS.union(_COUNT_ASIDES, *_MULTIPLES.values()))
    if rest not in _POWERS:
        return None
    return multiple * _POWERS[rest]


def cycles_per_unit(column: Column, role: str) -> float:
    """The cycles that one unit of a column of lives stands for."""
    name, unit = words(column.name), words(column.unit or "")
    if (by_unit := _multiple(unit)) is None:
        raise InputError(f"'{column.unit}' is no unit of life; use cycles, kilocycles, megacycles or reversals")
    twice = any(pair in (("2", "n"), ("2", "nf")) for pair in pairwise(name + unit))
    reversals = twice or role == "reversals" or "reversals" in name + unit
    return max(by_unit, _multiple(name) or 1.0) / (2 if reversals else 1)
