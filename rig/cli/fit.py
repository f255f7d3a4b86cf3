"""`rig fit`."""

from typing import TYPE_CHECKING, Annotated

import typer

from analysis.errors import InputError, suggest
from analysis.units import Kind
from rig.cli.options import Json, Material, Modulus, Source, positive_quantity
from rig.cli.output import number, print_json, print_table

if TYPE_CHECKING:
    from analysis.fits import Fit


def fit(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="cyclic, walker, strain-life or relaxation.")],
    source: Source,
    material: Material = None,
    modulus: Modulus = None,
    n2: Annotated[int, typer.Option(metavar="N", min=0, help="The life that divides short from long.")] = 2000,
    split: Annotated[str, typer.Option(help="The strain amplitude that divides the relaxation regions.")] = "0.6 %",
    fracture_strength: Annotated[str | None, typer.Option(help='True fracture strength, such as "701 MPa".')] = None,
    fracture_strain: Annotated[str | None, typer.Option(help='True fracture strain, such as "21.4 %".')] = None,
    as_json: Json = False,
) -> None:
    """Fit a model to a set of tests, with 95 % intervals.

    Example: rig fit walker lab.db
    """
    from dataclasses import replace

    from analysis.campaign import MODELS
    from rig.sources import open_campaign

    if model not in MODELS:
        raise InputError(f"unknown model '{model}'; {suggest(model, MODELS)}")
    with open_campaign(source, material) as campaign:
        campaign = replace(
            campaign,
            modulus=positive_quantity(modulus, Kind.STRESS, "--modulus"),
            fracture_strength=positive_quantity(fracture_strength, Kind.STRESS, "--fracture-strength"),
            fracture_strain=positive_quantity(fracture_strain, Kind.STRAIN, "--fracture-strain"),
            n2=n2,
            split=positive_quantity(split, Kind.STRAIN, "--split") or campaign.split,
        )
        try:
            result = MODELS[model](campaign)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if as_json:
        print_json(result.as_dict())
    else:
        _print_fit(result)


def _print_fit(result: "Fit") -> None:
    from analysis.fits import RelaxationFit

    print(f"{result.model}: {result.used} tests used\n")
    if result.parameters:
        rows = ((name, e.unit, *map(number, (e.value, e.low, e.high))) for name, e in result.parameters.items())
        print_table(("Constant", "Unit", "Value", "95 % low", "95 % high"), rows, text_columns=2)
        print()
    if isinstance(result, RelaxationFit):
        tests = (
            (
                name,
                number(t.strain_amplitude, 100, 3),
                *map(number, (t.initial_mean_stress, t.r.value, t.r.low, t.r.high)),
            )
            for name, t in result.tests.items()
        )
        print_table(("Specimen", "Strain amp., %", "First mean, MPa", "r", "95 % low", "95 % high"), tests)
        print()
    for reason in dict.fromkeys(exclusion.reason for exclusion in result.excluded):
        print(f"Left out, {reason}: {', '.join(e.specimen for e in result.excluded if e.reason == reason)}")
    for warning in result.warnings:
        print(f"Note: {warning}")
