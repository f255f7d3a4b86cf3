"""A database or a results table, as the fits and the report take it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.campaign import Campaign
from analysis.errors import InputError, suggest
from analysis.materials import Material, load_material, material_table
from analysis.readers import read_results
from rig.store.record import Record


@contextmanager
def open_campaign(path: str | Path, material: str | None = None) -> Iterator[Campaign]:
    """The tests in a file, told apart by its content.

    `material` picks tests by name. If it is a shipped material or a material file, it also supplies the constants.
    """
    path = Path(path)
    constants: Material | None = None
    if material and len(material_table(material)) > 1:
        constants = load_material(material)
        material = constants.name
    if not _is_database(path):
        results = read_results(path)
        named = {test.material for test in results if test.material}
        if material and named:
            results = [test for test in results if (test.material or "").casefold() == material.casefold()]
            if not results:
                raise InputError(f"{path}: no test is of material '{material}'; {suggest(material, named)}")
        yield Campaign(path.name, results, constants)
        return
    with Record(path) as record:
        results = record.results(material)
        stored = (record.material(test.specimen) for test in results)
        yield Campaign(path.name, results, constants or next(filter(None, stored), None), record)


def _is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False
