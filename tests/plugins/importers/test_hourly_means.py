import numpy as np
import pytest

from ramplab_plugins.importers.ieso.hourly_means import within_hours


@pytest.mark.parametrize(
    "means",
    [
        [900] * 12 + [100] * 12,
        [900] * 12 + [910] * 12,
        [900, 900, 880, 880, 860, 860],
        [900] * 8 + [870, 840] + [810] * 8,
        [900, 899, 890, 300, 295, 294],
        [900, 100],
        [900],
    ],
)
def test_a_step_does_not_ring(means):
    mw = within_hours(np.array(means, float))
    assert mw.reshape(-1, 12).mean(axis=1) == pytest.approx(means)
    assert (np.diff(mw) * np.sign(means[-1] - means[0]) > -1e-6).all()
    assert [mw.min(), mw.max()] == pytest.approx([min(means), max(means)])


def test_an_ordinary_day_follows_the_curve_behind_its_means():
    true_mw = 15_000 - 2_000 * np.cos((np.arange(576) + 0.5) * np.pi / 144)
    assert within_hours(true_mw.reshape(-1, 12).mean(axis=1))[24:-24] == pytest.approx(
        true_mw[24:-24], abs=15
    )


@pytest.mark.parametrize("seed", range(10))
def test_wild_hours_keep_their_means_and_stay_within_their_neighbours(seed):
    means = np.random.default_rng(seed).choice([1.0, 50, 51, 400, 20_000], 40)
    mw, padded = within_hours(means).reshape(-1, 12), np.pad(means, 1, "edge")
    around = np.stack([padded[:-2], means, padded[2:]])
    assert mw.mean(axis=1) == pytest.approx(means)
    assert (mw.min(axis=1) > around.min(axis=0) - 1e-6).all()
    assert (mw.max(axis=1) < around.max(axis=0) + 1e-6).all()
