"""A database or a results table, as the fits and the report take it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.campaign import Campaign
from analysis.errors import InputError, suggest
from analysis.fits.tensile import TensileTest
from analysis.materials import Material, load_material, material_table, shipped_materials
from analysis.readers import read_results
from analysis.results import LEAST_TORSION
from rig.store.entries import Phase
from rig.store.record import Record

if TYPE_CHECKING:
    from analysis.multiaxial.study import Study


@contextmanager
def open_campaign(
    path: str | Path, material: str | None = None, columns: Sequence[str] = (), runout_at: float | None = None
) -> Iterator[Campaign]:
    """The tests in a file, told apart by its content.

    `material` picks tests by name. If it is a shipped material or a material file, it also supplies the constants.
    `columns` holds `ROLE=NAME[:UNIT]` texts for a table. A test that reaches `runout_at` cycles is a runout.
    """
    path = Path(path)
    study = partial(read_study, path, material, runout_at)
    material, constants = material_constants(material)
    if not _is_database(path):
        results = read_results(path, columns, runout_at)
        named = {test.material for test in results if test.material}
        if material and named:
            results = [test for test in results if (test.material or "").casefold() == material.casefold()]
            if not results:
                raise InputError(f"{path}: no test is of material '{material}'; {suggest(material, named)}")
        if not material and len(named) == 1 and named <= shipped_materials().keys():
            constants = load_material(*named)
        twisted = any(test.unfit and "torsion" in test.unfit for test in results)
        yield Campaign(path.name, results, constants, study=study if twisted else None)
        return
    if columns:
        raise InputError(f"{path}: is a database, whose columns are known; leave out --column")
    if runout_at is not None and not runout_at > 0:
        raise InputError(f"--runout-at: must be a number of cycles above zero, not {runout_at:g}")
    with Record(path) as record:
        results = record.results(material)
        if runout_at:
            results = [replace(test, status="runout") if test.cycles >= runout_at else test for test in results]
        stored = (record.material(test.specimen) for test in results)
        constants = constants or next(filter(None, stored), None)
        uncycled = [test.specimen for test in results if not test.cycles]
        tensile_tests = [curve for name in uncycled if (curve := _tensile_test(record, name))]
        special = any(_is_twisted_or_notched(record, test.specimen) for test in results)
        yield Campaign(
            path.name, results, constants, record, tensile_tests=tensile_tests, study=study if special else None
        )


def material_constants(material: str | None) -> tuple[str | None, Material | None]:
    """The material's name, and its constants if it is a shipped one or a file."""
    if material and len(material_table(material)) > 1:
        constants = load_material(material)
        return constants.name, constants
    return material, None


def read_study(
    path: str | Path, material: str | None = None, runout_at: float | None = None, specimen: str | None = None
) -> "Study":
    """The loads of a database or a table, as the critical-plane criteria take them: all, or those of one specimen."""
    from analysis.multiaxial.study import Study
    from analysis.multiaxial.table import read_loaded_tests
    from rig.store.loads import loaded_test

    path, (name, constants) = Path(path), material_constants(material)
    if runout_at is not None and not runout_at > 0:
        raise InputError(f"--runout-at: must be a number of cycles above zero, not {runout_at:g}")
    if recorded := _is_database(path):
        with Record(path) as record:
            names = [specimen] if specimen else [test.specimen for test in record.results(name)]
            tests = [test for each in names if (test := loaded_test(record, each))]
            constants = constants or next(filter(None, (record.material(test.specimen) for test in tests)), None)
        if runout_at:
            tests = [replace(test, status="runout") if test.cycles >= runout_at else test for test in tests]
    else:
        tests = read_loaded_tests(path, runout_at)
    if not tests:
        raise InputError(f"{path}: has no cycles of stress" + (f" for '{specimen}'" if specimen else ""))
    study = Study(path.name, tuple(tests), constants, name, recorded)
    try:
        tests = [study.find(specimen)] if specimen else tests
        if name and (named := {test.material for test in tests if test.material}):
            tests = [test for test in tests if (test.material or "").casefold() == name.casefold()]
            if not tests:
                raise InputError(f"no test is of material '{name}'; {suggest(name, named)}")
        study = replace(study, tests=tuple(tests))
        shipped = next((known for known in shipped_materials() if known == study.material), None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(study, constants=load_material(shipped)) if shipped and not constants else study


def _is_twisted_or_notched(record: Record, specimen: str) -> bool:
    test = record.summary(specimen)
    axial, shear = (test["half_life"][name] or 0 for name in ("stress_amplitude", "shear_stress_amplitude"))
    return bool(test["groove"] or shear > LEAST_TORSION * axial)


def _tensile_test(record: Record, specimen: str) -> TensileTest | None:
    if not (numbers := record.loop_cycles(specimen, Phase.TENSILE)):
        return None
    curve, test = record.loop(specimen, numbers[0], Phase.TENSILE), record.test(specimen)
    if curve.stress is None or curve.strain is None:
        return None
    shape = (test["plan"] or {}).get("specimen", {}).get("shape", "round")
    area = test["area"] if shape == "round" else None
    return TensileTest(specimen, curve.stress, curve.strain, area, test["simulated"])


def _is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False
