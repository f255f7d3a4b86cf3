"""The likelihood of the random fatigue limit model, with its first and second derivatives.

A test's term is an integral over the unknown limit g of its specimen. It is taken over t = ln((S − g) / g), in which
both normal variables are smooth, and only where neither is far out, so that it holds however small a scatter is.
"""

import math

import numpy as np

from analysis.arrays import BoolArray, FloatArray, floats
from analysis.compiled import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_REACH = 7.0  # standard deviations
_FAR = 60.0  # a t beyond which g is zero or S
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LEAST = 1e-200


def limit_terms(
    constants: FloatArray, log_stress: FloatArray, log_life: FloatArray, failed: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each test's log density of ln N or log survival, each one's gradient, and the Hessian of their sum.

    The constants are beta0, beta1, ln sigma, mu_gamma and ln sigma_gamma.
    """
    values, scores, hessian = np.empty(len(failed)), np.empty((len(failed), 5)), np.zeros((5, 5))
    _integrate(
        floats(constants), log_stress, log_life, failed, _NODES, _WEIGHTS, values, scores, hessian, np.empty((7, 5))
    )
    return values, scores, hessian


@kernel
def _logit(log_share: float) -> float:
    """ln(p / (1 − p)) from ln p."""
    return _FAR if log_share >= 0 else max(log_share - math.log(-math.expm1(log_share)), -_FAR)


@kernel
def _integrate(
    constants: FloatArray,
    log_stress: FloatArray,
    log_life: FloatArray,
    failed: BoolArray,
    nodes: FloatArray,
    weights: FloatArray,
    values: FloatArray,
    scores: FloatArray,
    hessian: FloatArray,
    work: FloatArray,
) -> None:
    beta0, beta1, mu = constants[0], constants[1], constants[3]
    sigma, spread = math.exp(constants[2]), math.exp(constants[4])
    score, first, second = work[5], work[6], work[:5]
    for test in range(len(failed)):
        x, rest = log_stress[test], log_life[test] - beta0
        reach, total = _REACH, 0.0
        while True:
            for i in range(5):
                first[i] = 0.0
                for j in range(5):
                    second[i, j] = 0.0
            by_life = _logit((rest + reach * sigma) / beta1 - x), _logit((rest - reach * sigma) / beta1 - x)
            start = max(by_life[0], -_logit(mu + reach * spread - x))
            half = (min(by_life[1], -_logit(mu - reach * spread - x)) - start) / 2
            total = 0.0
            if not failed[test]:
                # Specimens whose limit lies above the range all outlast the test.
                u = (x - math.log1p(math.exp(by_life[0])) - mu) / spread
                total, density = 0.5 * math.erfc(u / math.sqrt(2)), math.exp(-u * u / 2) / _ROOT_TWO_PI
                first[3], first[4] = density / spread, density * u
                second[3, 3], second[4, 4] = density * u / spread**2, density * u * (u * u - 1)
                second[3, 4] = density * (u * u - 1) / spread
            for node in range(len(nodes) if half > 0 else 0):
                t = start + half * (1 + nodes[node])
                odds = math.exp(t)
                log_limit = x - math.log1p(odds)
                excess = log_limit + t
                z, u = (rest - beta1 * excess) / sigma, (log_limit - mu) / spread
                weight = weights[node] * half * odds / (1 + odds) / (spread * _ROOT_TWO_PI)
                # `slope` is minus the derivative in z of the life's log term, and `bend` the derivative of that.
                if failed[test]:
                    weight *= math.exp(-(u * u + z * z) / 2) / (sigma * _ROOT_TWO_PI)
                    slope, bend, own = z, 1.0, 1.0
                else:
                    survival = 0.5 * math.erfc(z / math.sqrt(2)) + 1e-300
                    weight *= math.exp(-u * u / 2) * survival
                    slope = math.exp(-z * z / 2) / _ROOT_TWO_PI / survival
                    bend, own = slope * (slope - z), 0.0
                total += weight
                score[0], score[1], score[2] = slope / sigma, slope * excess / sigma, slope * z - own
                score[3], score[4] = u / spread, u * u - 1
                for i in range(5):
                    first[i] += weight * score[i]
                    for j in range(i, 5):
                        second[i, j] += weight * score[i] * score[j]
                along, across = weight * bend / sigma**2, weight * (bend * z + slope)
                second[0, 0] -= along
                second[0, 1] -= along * excess
                second[1, 1] -= along * excess * excess
                second[0, 2] -= across / sigma
                second[1, 2] -= across * excess / sigma
                second[2, 2] -= across * z
                second[3, 3] -= weight / spread**2
                second[3, 4] -= weight * 2 * u / spread
                second[4, 4] -= weight * 2 * u * u
            # An unlikely test draws on the tails, so it needs a wider range.
            if total * (sigma if failed[test] else 1.0) > math.exp(14 - reach * reach / 2) or reach > 25:
                break
            reach *= 1.4
        total += _LEAST
        values[test] = math.log(total)
        for i in range(5):
            scores[test, i] = first[i] / total
        for i in range(5):
            for j in range(i, 5):
                hessian[i, j] += second[i, j] / total - scores[test, i] * scores[test, j]
                hessian[j, i] = hessian[i, j]
