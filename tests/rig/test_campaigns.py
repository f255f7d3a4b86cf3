"""Whole campaigns, from plan to fitted constants."""

import numpy as np
import pytest

from analysis.campaign import MODELS
from analysis.materials import load_material
from rig.sources import open_campaign
from tests.support import EXAMPLES, MODULUS, PRESTRAIN, Simulated, cycle, make_plan

REVERSED = (2.0, 1.6, 1.2, 1.0, 0.9, 0.8, 0.6, 0.5, 0.4)
RELAXING = (0.3, 0.5, 0.7, 0.8)
STRESSES = ((240, -1), (240, 0), (180, 0), (160, 0.3), (400, -2))


@pytest.fixture(scope="module", params=["7075-T6511", "7249-T76511"])
def campaign(request, tmp_path_factory):
    database = tmp_path_factory.mktemp("campaign") / "lab.db"
    steps = {f"reversed {strain}": cycle(f"{strain} %") for strain in REVERSED}
    steps |= {f"relaxing {strain}": cycle(f"{strain} %", mean="0.5 %") for strain in RELAXING}
    steps |= {f"<b>{stress} {r}": cycle(f"{stress} MPa", "stress", "5 Hz", ratio=r) for stress, r in STRESSES}
    for name, step in steps.items():
        Simulated(make_plan(MODULUS, PRESTRAIN, step, specimen={"id": name, "material": request.param}), database)
    with open_campaign(database) as opened:
        yield opened


def test_a_campaign_gives_back_its_alloy(campaign):
    material = load_material(campaign.material.name)
    published = material.strain_life_curve
    for test in campaign.results:
        ratio = (test.mean_stress - test.stress_amplitude) / (test.mean_stress + test.stress_amplitude)
        ratio = -1 if test.specimen.startswith("reversed") else ratio
        assert 1 / 1.15 < test.cycles / published.life(test.strain_amplitude, ratio) < 1.15, test.specimen

    assert pytest.approx(material.cyclic.H, rel=0.02) == MODELS["cyclic"](campaign).curve.H
    curve = MODELS["strain-life"](campaign).curve
    assert curve.gamma == pytest.approx(published.gamma, abs=0.03)
    assert curve.b == pytest.approx(published.b, rel=0.05)
    lives = np.geomspace(50, 1e6, 60)
    assert np.all(np.abs(np.log(curve.life(published.strain(lives)) / lives)) < np.log(2))

    relaxation = MODELS["relaxation"](campaign)
    assert list(relaxation.tests) == [f"relaxing {strain}" for strain in RELAXING]
    for strain, test in zip(RELAXING, relaxation.tests.values(), strict=True):
        assert test.r.value == pytest.approx(material.relaxation_law.exponent(strain / 100), rel=0.15, abs=0.003)
    assert relaxation.law.transition_strain == pytest.approx(material.relaxation_law.transition_strain, rel=0.02)

    database = campaign.recordings.path
    assert database.stat().st_size / sum(test.cycles for test in campaign.results) <= 150


def test_an_example_campaign_of_a_users_material(rig, tmp_path):
    database = tmp_path / "lab.db"
    done = rig.json("run", EXAMPLES / "campaign.toml", "--station", "sim", "--db", database)
    assert [test["status"] for test in done["tests"]] == ["failed"] * 4
    fitted = rig.json("fit", "cyclic", database)["parameters"]
    assert (fitted["H"]["value"], fitted["n"]["value"]) == pytest.approx((1100, 0.17), rel=0.03)
    assert "needs 4 failures" in rig.error("fit", "walker", database)
    assert "did you mean 'walker'" in rig.error("fit", "wlaker", database)
