"""Walker 1970: the notch effective stresses of his Fig. 9."""

import numpy as np

from analysis.arrays import floats
from analysis.notch.effective_stress import effective_stress, settled_cycle
from analysis.published import Reproduction, Score, shipped_rows

_M = 0.5  # of 2024-T3
_PEAK = 90  # K_f S_max in ksi, in every row
_NOTES = (
    "Stresses are in ksi, as printed: four of the table's SI values are wrong. Its first column is K_f times the mean "
    "stress, not the maximum, and its eighth row should read 55.",
    "Each row is worked from its printed notch stress. The last score does without those: it takes Neuber's two "
    "stresses at 90 ksi (53 monotonic, 67 cyclic) and interpolates in proportion, where the paper shifts a curve.",
)


def reproduce_walker() -> Reproduction:
    rows = shipped_rows("walker1970_notch.csv")
    elastic_range, peak, printed = (
        floats([row[f"{name} [ksi]"] for row in rows]) for name in ("kf_range", "notch_max", "effective_stress")
    )
    ours = effective_stress(peak, np.minimum(elastic_range, 2 * peak), _M)
    scores = {
        f"effective_stress_{size:g}": Score(float(value), float(theirs), f"Effective stress at K_f ΔS = {size:g} ksi")
        for size, value, theirs in zip(elastic_range, ours, printed, strict=True)
    }
    within = int(np.sum(np.abs(ours - printed) <= 1))
    scores["rows_within_1_ksi"] = Score(within, len(rows), "Rows within 1 ksi", len(rows))
    cycle = settled_cycle(elastic_range / 2, _PEAK - elastic_range / 2, peak[0], peak[-1])
    miss = float(np.abs(cycle.effective_stress(_M) - printed).max())
    scores["interpolation_error"] = Score(miss, None, "Greatest difference by our reading of Fig. 8, ksi")
    return Reproduction("walker", scores, _NOTES)
