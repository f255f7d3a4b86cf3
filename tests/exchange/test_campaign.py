"""Manifests, importing again, and export."""

import csv
import shlex
from dataclasses import asdict

import numpy as np
import openpyxl
import pytest
from pytest import approx

from analysis.readers import read_results
from rig.exporting import writers
from rig.importing import Geometry, ImportRequest, import_tests
from rig.store import Record
from tests.exchange.fixtures import SECTION, peaks, plain, query, samples, write
from tests.support import Simulated, cycle, make_plan

NAMES = ['=HYPERLINK("x")', "007", "-1+2", "a'; DROP TABLE tests; --", "[red]µ", "'=quoted"]


@pytest.fixture
def manifest(tmp_path):
    """Six failures on the cyclic curve H = 900 MPa, n = 0.1, with E = 70 GPa."""
    rows = [["File", "Specimen", "Diameter (in)", "Modulus", "Failed", "Operator"]]
    (tmp_path / "data").mkdir()
    for number, name in enumerate(NAMES):
        plastic = 0.001 * (number + 1)
        stress = 900 * plastic**0.1
        strain = 100 * (plastic + stress / 70_000)
        more = {"Max strain (%)": strain, "Min strain (%)": -strain}
        write(tmp_path / "data", peaks(np.arange(1, 21) * (70 - 10 * number), stress, **more), f"{number}.csv")
        rows.append([f"data\\{number}.csv", f"'{name}" if name[0] == "'" else name, "0,25", "70 GPa", "yes", "Kim"])
    with (tmp_path / "manifest.csv").open("w", newline="", encoding="utf-16") as file:
        csv.writer(file, delimiter=";").writerows(rows)
    return tmp_path / "manifest.csv"


def dump(db):
    return [list(map(tuple, query(db, f"SELECT * FROM {name}"))) for name in ("tests", "cycles", "events", "loops")]


def test_a_manifest_imports_once(rig, db, manifest):
    result = rig("import", "--manifest", manifest, "--db", db, "--material", "alloy")
    assert "Reading 6/6" in result.stderr and "not used: 'Operator'" in result.stderr
    before = dump(db)
    again = rig.json("import", manifest, "--db", db, "--material", "alloy")["tests"]
    assert [(test["specimen"], test["action"]) for test in again] == [(name, "unchanged") for name in NAMES]
    assert (again[0]["area"], again[0]["life"], again[0]["material"]) == (approx(31.669, abs=1e-3), 1400, "alloy")
    assert dump(db) == before
    fitted = rig.json("fit", "cyclic", db)["parameters"]
    assert (fitted["H"]["value"], fitted["n"]["value"]) == approx((900, 0.1), rel=1e-4)


def test_an_import_is_all_or_nothing(rig, imported, db, manifest, tmp_path):
    write(tmp_path / "data", "Cycle,Max Stress (MPa),Min Stress (MPa)\n1,2,1\n2,x,1\n", "5.csv")
    assert "5.csv: line 3" in rig.error("import", manifest, "--db", db) and not db.exists()
    imported(write(tmp_path, plain()), *SECTION)
    before = dump(db)
    rig.error("import", manifest, "--db", db)
    (tmp_path / "data" / "5.csv").unlink()
    assert "line 7: column 'File': there is no file 'data/5.csv'" in rig.error("import", manifest, "--db", db)
    assert dump(db) == before


def test_rows_of_one_specimen_join_and_must_agree(rig, db, tmp_path):
    write(tmp_path, plain(), "loops.csv"), write(tmp_path, peaks(range(1, 31), 400), "peaks.csv")
    path = write(tmp_path, "file,specimen,area [mm2],outcome\nloops.csv,A,20,\npea*.csv,A,,Run-out\n", "m.csv")
    [test] = rig.json("import", path, "--db", db)["tests"]
    assert (test["cycles"], test["status"], len(test["files"])) == (30, "runout", 2)
    write(tmp_path, "file,specimen,area [mm2]\nloops.csv,A,20\npeaks.csv,A,21\n", "m.csv")
    assert "line 3: column 'area [mm2]': differs" in rig.error("import", path, "--db", db)
    write(tmp_path, "file,specimen,area\nloops.csv,A,20\n", "m.csv")
    assert "column 'area' has no unit" in rig.error("import", path, "--db", db)


def test_only_an_import_is_replaced_and_only_when_asked(rig, imported, db, tmp_path):
    run = Simulated(make_plan(cycle("0.5 %", cycles=3)), db)
    path = write(tmp_path, plain())
    assert "was run here" in rig.error("import", path, "--db", db, "--specimen", run.name, "--replace")
    imported(path, path, *SECTION)
    assert "with other settings; add --replace" in rig.error("import", path, "--db", db, "--specimen", "A")
    assert imported(path, "--area", "40 mm^2", "--replace")["half_life"]["stress_max"] == approx(200, rel=0.001)
    assert len(query(db, "SELECT * FROM cycles")) == 3 + 12
    assert "The same files were imported as 'A'" in imported(path, specimen="B")["warnings"][-1]


def test_the_flag_that_a_refusal_shows_settles_it(rig, refused, db, tmp_path):
    path = write(tmp_path, plain().replace("Force (kN)", "Load:cell"))
    flags = shlex.split(refused(path).partition(" as in ")[2])
    printed = rig("import", path, "--db", db, "--specimen", "A", *flags, *SECTION).stdout
    assert ["force", "Load:cell", "kN"] in [line.split()[:3] for line in printed.splitlines()]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--width", "3 mm"), "--width and --thickness"),
        (("--diameter", "3 mm", *SECTION), "in one way"),
        (("--diameter", "3"), "--diameter: '3' has no unit"),
        (("--failed", "--runout"), "contradict"),
        (("--column", "froce=x"), "did you mean 'force'"),
        (("--column", "force=x"), "there is no column 'x'"),
        (("--column", "force=Force:mm"), "not a unit of force"),
        (("--encoding", "klingon"), "--encoding"),
    ],
)
def test_bad_flags(refused, tmp_path, flags, cause):
    assert cause in refused(write(tmp_path, plain()), *flags)


def test_progress_rises_to_one(db, tmp_path):
    files = [write(tmp_path, plain(samples(range(1, n))), f"{n}.csv") for n in (5, 9)]
    seen = []
    import_tests(
        db, [ImportRequest(f.stem, [f], geometry=Geometry(20)) for f in files], progress=lambda *at: seen.append(at)
    )
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (("5", 0), ("9", 1))


@pytest.mark.parametrize("name", ["results.csv", "results.tsv", "lab.xlsx"])
def test_exported_results_read_back_the_same(rig, imported, db, manifest, tmp_path, name):
    rig("import", manifest, "--db", db)
    imported(write(tmp_path, plain()), *SECTION)
    rig("export", "--db", db, "--out", tmp_path / name)
    with Record(db) as record:
        for read, stored in zip(read_results(tmp_path / name), record.results(), strict=True):
            assert asdict(read) == {k: approx(v) if type(v) is float else v for k, v in asdict(stored).items()}


def test_text_is_never_a_formula(rig, db, manifest, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "ROWS_PER_SHEET", 100)
    rig("import", manifest, "--db", db)
    written = rig.json("export", "--db", db, "--out", tmp_path / "lab.xlsx")["tables"]
    book = openpyxl.load_workbook(tmp_path / "lab.xlsx")
    assert [table["rows"] for table in written] == [6, 120, 0]
    assert book.sheetnames == ["results", "cycles", "cycles 2", "loops"]
    assert [(cell.value, cell.data_type) for cell in book["results"]["A"][1:]] == [(name, "s") for name in NAMES]
    rig("export", "--db", db, "--out", tmp_path / "out")
    with (tmp_path / "out" / "cycles.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert not any(row["specimen"].startswith(tuple("=+-@")) for row in rows)
    assert float(rows[0]["stress_min [MPa]"]) == approx(-900 * 0.001**0.1) and "shear" not in "".join(rows[0])


def test_export_refuses_and_leaves_no_file(rig, imported, db, tmp_path):
    imported(write(tmp_path, plain()), *SECTION)
    out = tmp_path / "out.csv"
    assert "did you mean 'cycles'" in rig.error("export", "cycels", "--db", db, "--out", out)
    assert "one table" in rig.error("export", "cycles", "loops", "--db", db, "--out", out)
    assert "no specimen 'B'" in rig.error("export", "--db", db, "--out", out, "--specimen", "B")
    assert "name a .csv" in rig.error("export", "--db", db, "--out", db)
    assert not out.exists()
