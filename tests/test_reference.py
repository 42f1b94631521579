"""Values computed separately, from Ruben's series and by enumeration."""

import numpy as np
import pytest

import ridgererand as rr
from ridgererand.theory.covariance import factors_at
from ridgererand.theory.imhof import imhof_cdf

CDF = [
    ([6, 3, 1], 1, 0.05421384606704645),
    ([6, 3, 1], 7, 0.49356176653018685),
    ([6, 3, 1], 20, 0.876040925837674),
    ([6, 6, 3, 3, 1, 1], 2, 0.006452882006065864),
    ([6, 6, 3, 3, 1, 1], 20, 0.6002050032177538),
    ([6, 6, 3, 3, 1, 1], 60, 0.9838970270968294),
    ([6, 6, 6, 6, 6, 6, 3, 3, 3, 3, 1, 1], 10, 0.002680726108204068),
    ([6, 6, 6, 6, 6, 6, 3, 3, 3, 3, 1, 1], 50, 0.5647493733713165),
    ([6, 6, 6, 6, 6, 6, 3, 3, 3, 3, 1, 1], 120, 0.9912309946973743),
]
QUANTILES = [
    ([0.8], 0.1, 0.012632619274744973, [0.005252517548743236]),
    ([0.8], 0.001, 1.2566377194099884e-06, [5.235989400917835e-07]),
    ([0.8], 1e-06, 1.2566370614365754e-12, [5.235987755984627e-13]),
    ([0.95, 0.4], 0.1, 0.1305503967200737, [0.03422011164308267, 0.07877739093061788]),
    ([0.95, 0.4], 0.001, 0.0012335582732604902, [0.0003246096107632206, 0.0007707184705505324]),
    ([0.95, 0.4], 1e-06, 1.2328834755942666e-06, [3.2444300892829376e-07, 7.705519170378427e-07]),
    (
        [0.99, 0.7, 0.5, 0.1, 0.02],
        0.1,
        0.5213287843734603,
        [
            0.08992802165002806,
            0.12377114262015575,
            0.16707809384194383,
            0.540118613495591,
            0.8810657840895741,
        ],
    ),
    (
        [0.99, 0.7, 0.5, 0.1, 0.02],
        0.001,
        0.051997818475088095,
        [
            0.00781713669030744,
            0.011028274443633352,
            0.015387470199663699,
            0.07343477182583949,
            0.2965359104236086,
        ],
    ),
    (
        [0.99, 0.7, 0.5, 0.1, 0.02],
        1e-06,
        0.0030214150994187774,
        [
            0.0004371813564094496,
            0.0006182123436046463,
            0.0008653309999736647,
            0.004315042705988127,
            0.0212886966514013,
        ],
    ),
]
NSW = {
    "lam": 0.002312889812889814,
    "threshold": 1.1887731329501339,
    "eigenvalues": [
        0.01730789587050664,
        0.016346279518999415,
        0.014124389540994983,
        0.01023974358785662,
        0.007046768148023064,
        0.0034720097230602474,
        0.002841095354300711,
        0.0026342922687323913,
    ],
    "d": [
        0.13432244385420802,
        0.13514886747762953,
        0.13748169616921221,
        0.1439377187547176,
        0.15440052010388955,
        0.18747792681885328,
        0.20128222899802767,
        0.20712451401119358,
    ],
    "v": [
        0.14637170033663258,
        0.14596654008117477,
        0.14581643538591219,
        0.1458063660658865,
        0.1463365158391465,
        0.14594637853311598,
        0.14592883995186123,
        0.14586695306376005,
    ],
}


@pytest.mark.parametrize(("weights", "q", "expected"), CDF)
def test_cdf(weights, q, expected):
    assert rr.quadform.cdf(q, weights) == pytest.approx(expected, rel=1e-10)
    assert imhof_cdf(q, weights) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("weights", "p", "quantile", "d"), QUANTILES)
def test_quantile_and_d(weights, p, quantile, d):
    np.testing.assert_allclose(rr.quadform.ppf(p, weights), quantile, rtol=1e-9)
    np.testing.assert_allclose(factors_at(weights, p), d, rtol=1e-9)


def test_nsw(nsw):
    design = rr.Design(nsw[0], n_treated=185, calibration="normal")
    for name, expected in NSW.items():  # the earnings are stored in single precision
        np.testing.assert_allclose(getattr(design, name), expected, rtol=1e-6, err_msg=name)
    assert design.distance(nsw[1]) == pytest.approx(12.250333366909825, rel=1e-6)


def test_the_ends_of_the_law():
    assert list(rr.quadform.cdf([-1, 0, np.inf, 1e300], [1, 0, 2])) == pytest.approx([0, 0, 1, 1])
    assert list(rr.quadform.ppf([0, 1], [1, 2])) == [0, np.inf]
    for weights in ([], [0], [-1, 2], [np.nan], [[1, 2]]):
        with pytest.raises(ValueError, match="weights"):
            rr.quadform.cdf(1, weights)
