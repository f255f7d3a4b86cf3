"""Reads a record."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from analysis.errors import InputError, suggest
from analysis.loops.cycles import Cycles, Signals
from analysis.materials import Material
from analysis.readers.settings import validate
from analysis.results import LEAST_TORSION, SpecimenResult
from analysis.units import Kind, parse_quantity
from rig.store.database import connect
from rig.store.encoding import CYCLE_SCALES, cycles_from_rows, decode_loop
from rig.store.entries import Event, Phase, Stage
from rig.store.owner import is_alive

_JSON_COLUMNS = ("plan", "material_constants", "station", "zeros", "source", "owner", "checkpoint")
_HALF_LIFE_VALUES = (
    "stress_max",
    "stress_min",
    "stress_amplitude",
    "mean_stress",
    "strain_amplitude",
    "mean_strain",
    "plastic_strain_amplitude",
    "energy",
    "force_max",
    "force_min",
    "shear_stress_amplitude",
    "mean_shear_stress",
    "shear_strain_amplitude",
    "shear_phase",
)
_SELECT_CYCLES = f"SELECT cycle, {', '.join(CYCLE_SCALES)} FROM cycle_data WHERE test = ? AND phase = ?"
_LAST = 2**62
_ROWS_PER_READ = 20_000


class Record:
    """A campaign's database, in the inside units. Use it in a `with` block. No method holds a transaction open."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._connection = connect(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def specimens(self) -> list[str]:
        """In the order of testing."""
        return [row[0] for row in self._rows("SELECT specimen FROM tests ORDER BY id")]

    def test(self, specimen: str) -> dict[str, Any]:
        """The specimen's row of the table `tests` and of the view `results`, with the JSON columns parsed."""
        rows = self._rows(
            "SELECT r.*, t.*, t.status AS stored_status FROM tests AS t JOIN results AS r USING (specimen)"
            " WHERE t.specimen = ?",
            specimen,
        )
        if not rows:
            raise self._unknown(specimen)
        test = dict(rows[0])
        test |= {name: json.loads(test[name]) for name in _JSON_COLUMNS if test[name]}
        if test.pop("stored_status") == "running" and test["owner"] and (alive := is_alive(test["owner"])) is not None:
            test["status"] = "running" if alive else "interrupted"
        return test | {name: bool(test[name]) for name in ("prestrained", "simulated") if test[name] is not None}

    def summary(self, specimen: str) -> dict[str, Any]:
        """The document that `rig show --json` prints."""
        test = self.test(specimen)
        keys = ("specimen", "material", "status", "cycles", "life", "failure_rule", "modulus", "prestrained")
        more = ("reason", "simulated", "uncertain_cycles", "yield_strength", "ultimate_strength", "crack_angle")
        half_life = {"cycle": test["half_life_cycle"], "loop_cycle": test["half_life_loop"]}
        half_life |= {name: test[name] for name in _HALF_LIFE_VALUES}
        return {key: test[key] for key in (*keys, *more)} | {"groove": _groove(test), "half_life": half_life}

    def groove(self, specimen: str) -> dict[str, float] | None:
        """A notched bar's `diameter`, `net_diameter` and `root_radius` in mm, and its flanks' `angle` in degrees."""
        return _groove(self.test(specimen))

    def results(self, material: str | None = None) -> list[SpecimenResult]:
        """What the fits take, for one material or all."""
        tests = [self.test(specimen) for specimen in self.specimens()]
        chosen = [test for test in tests if not material or (test["material"] or "").casefold() == material.casefold()]
        if material and not chosen:
            known = {test["material"] for test in tests if test["material"]}
            raise InputError(f"{self.path}: no test is of material '{material}'; {suggest(material, known)}")
        notched = [bool(test["plan"] and test["plan"]["specimen"].get("groove")) for test in chosen]
        results = map(self._result, chosen)
        return [
            replace(result, unfit="notched, unlike others of the set") if groove and not all(notched) else result
            for result, groove in zip(results, notched, strict=True)
        ]

    def material(self, specimen: str) -> Material | None:
        """The constants that were stored with the test."""
        table = self.test(specimen)["material_constants"]
        return validate(Material, table, f"{self.path}: {specimen}") if table else None

    def stages(self, specimen: str) -> list[Stage]:
        columns = ", ".join(field.name for field in fields(Stage))
        rows = self._rows(f"SELECT {columns} FROM stages WHERE test = ? ORDER BY stage", self._id(specimen))
        return [Stage(*row) for row in rows]

    def events(self, specimen: str) -> list[Event]:
        columns = ", ".join(field.name for field in fields(Event))
        rows = self._rows(f"SELECT {columns} FROM events WHERE test = ? ORDER BY id", self._id(specimen))
        return [Event(*row) for row in rows]

    def cycles(self, specimen: str, first: int = 0, last: int | None = None, phase: Phase = Phase.LIFE) -> Cycles:
        """Every recorded cycle from `first` to `last`."""
        return Cycles.join(list(self.cycle_blocks(specimen, first, last, phase)))

    def cycle_blocks(
        self, specimen: str, first: int = 0, last: int | None = None, phase: Phase = Phase.LIFE
    ) -> Iterator[Cycles]:
        """The same, a bounded number at a time."""
        query = f"{_SELECT_CYCLES} AND cycle BETWEEN ? AND ? ORDER BY cycle LIMIT {_ROWS_PER_READ}"
        test = self._id(specimen)
        while rows := self._rows(query, test, phase, first, _LAST if last is None else last):
            yield cycles_from_rows([tuple(row) for row in rows])
            first = rows[-1][0] + 1

    def sampled_cycles(self, specimen: str, first: int = 1, last: int | None = None, count: int = 600) -> Cycles:
        """About three times `count` cycles, evenly spaced in N, in log N and back from the end: enough for a plot."""
        last = self.test(specimen)["cycles"] if last is None else last
        if (span := last - first + 1) <= 3 * count:
            return self.cycles(specimen, first, last)
        logarithmic = np.geomspace(1, span, count).round()
        offsets = np.concatenate([logarithmic, span + 1 - logarithmic, np.linspace(1, span, count).round()])
        return self._cycles_from(specimen, (np.unique(offsets).astype(int) + first - 1).tolist(), last)

    def relaxation_cycles(self, specimen: str, last: int | None = None) -> Cycles:
        """What the relaxation fit takes: the opening strain-controlled cycles, thinned, to half life or to `last`."""
        stages = self.stages(specimen)
        if not stages or stages[0].control != "strain":
            return Cycles.of([])
        last = (self.test(specimen)["half_life_cycle"] or 0) if last is None else last
        last = min([last, *(stage.first_cycle - 1 for stage in stages[1:2])])
        wanted, cycle = [], stages[0].first_cycle
        while cycle <= last:
            wanted.append(cycle)
            cycle += max(1, cycle // 100)
        return self._cycles_from(specimen, wanted, last)

    def loop_cycles(self, specimen: str, phase: Phase = Phase.LIFE) -> list[int]:
        """The cycles whose whole loop is stored."""
        query = "SELECT cycle FROM loops WHERE test = ? AND phase = ? ORDER BY cycle"
        return [row[0] for row in self._rows(query, self._id(specimen), phase)]

    def loop(self, specimen: str, cycle: int, phase: Phase = Phase.LIFE) -> Signals:
        query = "SELECT samples FROM loops WHERE test = ? AND phase = ? AND cycle = ?"
        if not (rows := self._rows(query, self._id(specimen), phase, cycle)):
            raise InputError(f"{self.path}: no loop is stored for cycle {cycle} of '{specimen}'; see loop_cycles()")
        return decode_loop(rows[0][0])

    def has_shear(self, specimen: str) -> bool:
        """Whether the test measured torsion, by its first cycles or its tensile curve."""
        query = "SELECT coalesce(shear_stress_max, shear_strain_max) FROM cycle_data WHERE test = ? LIMIT 100"
        if rows := self._rows(query, self._id(specimen)):
            return any(row[0] is not None for row in rows)
        curves = (self.loop(specimen, number, Phase.TENSILE) for number in self.loop_cycles(specimen, Phase.TENSILE))
        return any(name.startswith("shear") for curve in curves for name in curve.channels)

    def _cycles_from(self, specimen: str, wanted: list[int], last: int) -> Cycles:
        """The first recorded cycle at or after each wanted one."""
        following = "SELECT min(cycle) FROM cycle_data WHERE test = ?1 AND phase = ?2 AND cycle BETWEEN value AND ?4"
        query = f"{_SELECT_CYCLES} AND cycle IN (SELECT ({following}) FROM json_each(?3)) ORDER BY cycle"
        rows = self._rows(query, self._id(specimen), Phase.LIFE, json.dumps(wanted), last)
        return cycles_from_rows([tuple(row) for row in rows])

    def _result(self, test: dict[str, Any]) -> SpecimenResult:
        first_of_step = {stage.step: stage for stage in reversed(self.stages(test["specimen"]))}
        levels = {(stage.control, stage.amplitude, stage.mean) for stage in first_of_step.values()}
        shared = {field.name: test[field.name] for field in fields(SpecimenResult) if field.name in test}
        unfit = "cycled at more than one load level" if len(levels) > 1 else None
        if (test["shear_stress_amplitude"] or 0) > LEAST_TORSION * (test["stress_amplitude"] or 0):
            unfit = unfit or "loaded in torsion"
        return replace(SpecimenResult(**shared), cycles=test["life"] or test["cycles"], unfit=unfit)

    def _id(self, specimen: str) -> int:
        if not (rows := self._rows("SELECT id FROM tests WHERE specimen = ?", specimen)):
            raise self._unknown(specimen)
        return int(rows[0][0])

    def _unknown(self, specimen: str) -> InputError:
        return InputError(f"{self.path}: has no specimen '{specimen}'; {suggest(specimen, self.specimens())}")

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        try:
            return self._connection.execute(query, values).fetchall()
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.path}: cannot be read ({error}); restore it from a copy") from None


def _groove(test: dict[str, Any]) -> dict[str, float] | None:
    planned = (test["plan"] or {}).get("specimen", {})
    if not (groove := planned.get("groove")):
        return None
    lengths = {"diameter": planned["diameter"], **{name: groove[name] for name in ("net_diameter", "root_radius")}}
    angle = parse_quantity(groove["angle"], Kind.ANGLE) if "angle" in groove else 60.0
    return {name: parse_quantity(text, Kind.LENGTH) for name, text in lengths.items()} | {"angle": angle}
