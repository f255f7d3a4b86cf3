"""The results of `rig notch`, as JSON and as text."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rig.cli.findings import figure
from rig.cli.output import number, print_table

if TYPE_CHECKING:
    from analysis.multiaxial import Amplitudes
    from analysis.multiaxial.loaded import LoadedTest
    from analysis.notch.study import NotchStudy


def notch_document(
    study: "NotchStudy", load: "Amplitudes | None", test: "LoadedTest | None", notes: list[str]
) -> dict[str, Any]:
    from analysis.notch import fatigue_notch_factor
    from analysis.notch.study import DISTANCES

    field, modes = study.notch, dict[str, Any]()
    for mode, stresses in zip(DISTANCES.values(), (field.axial, field.shear), strict=True):
        plain, notched = study.plain.get(mode), study.notched.get(mode)
        modes[mode] = {
            "kt": None if stresses is None else field.kt(mode),
            "kt_net": field.kt(mode, net=True) if field.groove else None,
            "kf": fatigue_notch_factor(plain, notched) if plain and notched else None,
            "plain": plain and {"A": float(plain.stress(1)), "b": plain.b},
            "notched": notched and {"A": float(notched.stress(1)), "b": notched.b},
        }

    def outcomes(found: Mapping[str, Any], key: str) -> dict[str, Any]:
        return {
            name: {key: None, "no_solution": it} if isinstance(it, str) else it.as_dict() | {"no_solution": None}
            for name, it in found.items()
        }

    return {
        "groove": field.groove and asdict(field.groove),
        **modes,
        "distances": outcomes(study.distances, "A"),
        "load": load and asdict(load),
        "lives": outcomes(study.life(load), "life") if load else {},
        "observed": test and {"specimen": test.specimen, "status": test.status, "cycles": test.cycles},
        "field": field.as_dict(),
        "warnings": notes,
    }


def groove_words(groove: Mapping[str, float]) -> str:
    words = "{diameter:g} mm bar, net {net_diameter:g} mm, root radius {root_radius:g} mm, {angle:g}°"
    return words.format(**groove)


def print_notch(found: Mapping[str, Any]) -> None:
    from analysis.notch.study import SYMBOLS

    if found["groove"]:
        print(f"Groove: {groove_words(found['groove'])}. Nominal stresses are on the gross section.\n")
    modes = found["axial"], found["torsion"]
    factors = {"kt": "K_t", "kt_net": "K_t on the net section", "kf": "K_f at 5e8 cycles"}
    rows = [(label, *(number(mode[key], decimals=2) for mode in modes)) for key, label in factors.items()]
    rows += [(f"{key.title()} curve, MPa", *(_law(mode[key]) for mode in modes)) for key in ("plain", "notched")]
    rows += [("Critical distance, mm", *(_law(found["distances"].get(name)) for name in SYMBOLS))]
    print_table(("", "Axial", "Torsion"), (row for row in rows if row[1:] != ("-", "-")))
    notes = list(found["warnings"])
    if load := found["load"]:
        print(f"\nPoint method, at amplitudes of {load['stress']:.4g} MPa and {load['shear_stress']:.4g} MPa in shear:")
        lives = (
            (
                SYMBOLS[name],
                number(it["life"], decimals=0) if it["life"] else "no solution",
                *(figure(it.get(key)) for key in ("distance", "shear_stress_amplitude", "rho")),
            )
            for name, it in found["lives"].items()
        )
        print_table(("With", "Life", "L, mm", "τ_a, MPa", "ρ"), lives)
    if test := found["observed"]:
        print(f"\nObserved: {test['specimen']}, {test['cycles']:,.0f} cycles ({test['status']}).")
    for name, it in (*found["distances"].items(), *found["lives"].items()):
        notes += (f"{SYMBOLS[name]}: {line}" for line in (it["no_solution"], *it.get("warnings", ())) if line)
    if notes:
        print("", *(f"Note: {note}" for note in dict.fromkeys(notes)), sep="\n")


def _law(law: Mapping[str, Any] | None) -> str:
    return f"{law['A']:.4g} N^{law['b']:.3g}" if law and law["A"] else "-"
