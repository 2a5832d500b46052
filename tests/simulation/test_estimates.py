import math

import pytest
from scipy import stats

from nextleg.simulation.estimates import Estimate


def test_a_paired_interval_is_students():
    after, before = [12.0, 31.5, 20.0, 44.0], [10.0, 30.0, 21.0, 40.0]

    gap = Estimate.paired(after, before)

    assert (gap.low, gap.high) == pytest.approx(
        stats.ttest_rel(after, before).confidence_interval()
    )
    assert gap.text("+.1f") == "+1.6±3.3"


def test_one_sample_gives_no_interval():
    assert Estimate.of([3.0]).margin == math.inf
    assert Estimate.of([3.0]).text() == "3.0"
