import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextleg.forecast.belief import Belief
from nextleg.forecast.filter import Filters
from nextleg.forecast.fit import fit
from nextleg.forecast.predictor import forecast, predict
from nextleg.network.readings import Readings
from tests.support.forecasts import HOUR_S, NOON_S, fed, feed, series, street

HOUR = feed(NOON_S, NOON_S + HOUR_S, noise=0.2)


def pages(filters):
    return list(filters.pack_pages(3).values())


def ragged(random, count=300):
    """Feeds and trucks, some with the same stamp, some jammed, many to a step."""
    return Readings.of(
        NOON_S + 30 * random.integers(0, 240, count),
        random.integers(0, 4, count),
        100 * random.choice([1, 1, 1.1, 0.8, 4], count),
        random.choice([np.nan, 1, 5], count),
        random.integers(0, 2, count),
    )


@given(seed=st.integers(0, 1000), batches=st.integers(1, 40))
def test_batching_repeats_and_lateness_of_15_minutes_leave_the_same_state(model, seed, batches):
    random = np.random.default_rng(seed)
    readings = ragged(random)
    sent = np.concatenate([np.arange(len(readings)), random.integers(0, len(readings), 100)])
    lateness_s = random.uniform(0, 900, len(sent)) * np.where(np.arange(len(sent)) < 300, 1, 10)
    sent = sent[np.argsort(readings.time_s[sent] + lateness_s)]
    sent = np.concatenate([sent[np.sort(np.unique(sent, return_index=True)[1])], sent])
    packed = []
    for batch in np.array_split(sent, batches):
        filters = Filters.unpack(model, range(4), packed)
        filters.absorb(readings[batch])
        packed = pages(filters)

    assert filters.belief().pack() == fed(model, readings).belief().pack()


def test_what_is_set_aside_is_counted_by_reason(model):
    filters = Filters.new(model, range(2))
    assert filters.absorb(HOUR) == (24, {"outside the shard": 24})
    last_s = NOON_S + HOUR_S
    stamps_s = [last_s, last_s - 1500, last_s - 1, last_s - 2, last_s - 3, np.nan, 1e300, last_s]
    times_s = [HOUR.travel_time_s[-4], 100, 100, 100, 100, 100, 100, -1]

    taken, set_aside = filters.absorb(Readings.of(stamps_s, [0] * 8, times_s))

    assert taken == 2
    assert set_aside == {"repeated": 1, "too late": 1, "superseded": 1, "unusable": 3}


def test_asking_for_a_belief_changes_nothing(model):
    filters = fed(model, HOUR)
    before = pages(filters)
    filters.belief()
    assert pages(filters) == before


def test_shards_joined_in_any_order_believe_what_one_bank_does(model):
    shards = [Filters.new(model, arcs) for arcs in (range(3, 4096), range(3), range(4, 4))]
    for shard in shards:
        shard.absorb(HOUR)
    joined = Belief.join([Belief.unpack(shard.belief().pack()) for shard in shards])
    assert joined.pack() == fed(model, HOUR).belief().pack()


def test_a_store_can_rewrite_only_the_pages_that_readings_touch(model):
    later = series([130, 140], NOON_S + HOUR_S, arc=3)
    stored = fed(model, HOUR).pack_pages(2)
    touched = Filters.unpack(model, range(4), [stored[1]])
    touched.absorb(later)

    assert touched.belief().pack_pages(2).keys() == {1}
    stored |= touched.pack_pages(2)
    whole = Filters.unpack(model, range(4), [stored[1], stored[0]])
    assert pages(whole) == pages(fed(model, HOUR, later))


def test_only_arcs_with_readings_take_room():
    filters = fed(fit(street(20_000), Readings.of()), series([100], arc=19_999))
    assert sum(map(len, pages(filters))) < 400
    assert len(filters.belief().pack()) < 100


def test_state_from_before_a_new_fit_is_dropped(model, new_site):
    old = fed(new_site, series([400] * 5))
    assert not len(Filters.unpack(model, range(4), pages(old)).states())
    believed = forecast(model, old.belief(), NOON_S + 1500)
    assert predict(believed, 0, NOON_S + 1500)[0] == pytest.approx(100, abs=5)


def test_state_of_another_format_or_shard_is_refused(model):
    filters = fed(model, HOUR)
    with pytest.raises(ValueError, match="format"):
        Filters.unpack(model, range(4), [b"NLF9" + pages(filters)[0][4:]])
    with pytest.raises(ValueError, match="format"):
        Belief.unpack(b"NLB9" + filters.belief().pack()[4:])
    with pytest.raises(ValueError, match="outside"):
        Filters.unpack(model, range(2), pages(filters))
