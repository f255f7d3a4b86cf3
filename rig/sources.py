"""A database or a results table, as the fits and the report take it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from analysis.campaign import Campaign
from analysis.errors import InputError, suggest
from analysis.fits.tensile import TensileTest
from analysis.materials import Material, load_material, material_table
from analysis.readers import read_results
from rig.store.entries import Phase
from rig.store.record import Record


@contextmanager
def open_campaign(
    path: str | Path, material: str | None = None, columns: Sequence[str] = (), runout_at: float | None = None
) -> Iterator[Campaign]:
    """The tests in a file, told apart by its content.

    `material` picks tests by name. If it is a shipped material or a material file, it also supplies the constants.
    `columns` holds `ROLE=NAME[:UNIT]` texts for a table. A test that reaches `runout_at` cycles is a runout.
    """
    path = Path(path)
    constants: Material | None = None
    if material and len(material_table(material)) > 1:
        constants = load_material(material)
        material = constants.name
    if not _is_database(path):
        results = read_results(path, columns, runout_at)
        named = {test.material for test in results if test.material}
        if material and named:
            results = [test for test in results if (test.material or "").casefold() == material.casefold()]
            if not results:
                raise InputError(f"{path}: no test is of material '{material}'; {suggest(material, named)}")
        yield Campaign(path.name, results, constants)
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
        yield Campaign(path.name, results, constants, record, tensile_tests=tensile_tests)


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
