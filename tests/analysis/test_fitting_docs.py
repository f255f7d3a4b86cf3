import pkgutil
import re

from analysis.campaign import MODELS
from tests.support import ROOT

FITTING, METHODS = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("fitting.md", "methods.md"))


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```python\n(.*?)```", FITTING, re.DOTALL):
        exec(block, {})
    assert "{3.0: 0.5, 4.0: 1.5, 6.0: 0.5, 8.0: 1.0, 9.0: 0.5}" in capsys.readouterr().out
    assert (tmp_path / "report.html").exists()


def test_every_model_is_in_the_manual_and_the_help(rig):
    words = rig("fit", "--help").stdout
    assert all(f"`{model}`" in FITTING and model in words for model in MODELS)


def test_every_function_of_the_equation_map_exists():
    names = re.findall(r"`((?:fits|laws|loops|mean_stress|notch|prediction|results)\.[\w.]+)`", METHODS)
    assert len(names) > 30 and all(callable(pkgutil.resolve_name(f"analysis.{name}")) for name in names)
