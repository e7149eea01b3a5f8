"""Unfriendly problems, on which no default was chosen. Each function takes a generator."""

import numpy as np
from scipy import sparse

from inertial import Convolution, problems
from tests.support import matrix_with


def spikes(rng, shape, count):
    x = np.zeros(shape)
    x.flat[rng.choice(x.size, count, replace=False)] = rng.uniform(1, 5, count)
    return x


def bell(offsets, width):
    return np.exp(-0.5 * (offsets / width) ** 2)


def conditioned(rows, columns, condition):
    def make(rng):
        values = np.geomspace(1, 1 / condition, min(rows, columns))
        A = matrix_with(values, rows, columns, seed=rng.integers(1000))
        return problems.synthetic(A, rng.standard_normal(columns))

    return make


def scattered(rng):
    A = sparse.random_array((400, 150), density=0.03, rng=rng, data_sampler=rng.standard_normal)
    return problems.synthetic(A.tocsr(), rng.standard_normal(150))


def spike_train(rng):
    t = np.arange(200)
    return problems.synthetic(bell(t[:, None] - t, 3), spikes(rng, 200, 8))


def stars(rng):
    psf = np.outer(*[bell(np.arange(-7, 8), 1.8)] * 2)
    return problems.synthetic(Convolution(psf / psf.sum(), (48, 48)), spikes(rng, (48, 48), 12))


def scaled_columns(rng):
    scales = 10 ** rng.uniform(-2, 2, 60)
    return problems.synthetic(
        rng.standard_normal((150, 60)) * scales, rng.uniform(1, 2, 60) / scales
    )


def scaled_rows(rng):
    A = 10 ** rng.uniform(-2, 2, (150, 1)) * rng.standard_normal((150, 60))
    return problems.synthetic(1e9 * A, 1e-6 * rng.standard_normal(60))


def integration(rng):
    return problems.synthetic(np.tri(150) / 150, np.repeat(rng.standard_normal(6), 25))


FAMILIES = {
    "tall, condition 10": conditioned(120, 60, 10),
    "tall, condition 1000": conditioned(150, 100, 1000),
    "square, condition 10": conditioned(80, 80, 10),
    "square, condition 1e4": conditioned(80, 80, 1e4),
    "wide": conditioned(60, 120, 100),
    "sparse": scattered,
    "spike train": spike_train,
    "stars": stars,
    "scaled columns": scaled_columns,
    "scaled rows": scaled_rows,
    "integration": integration,
}


def running_mean(rng):
    A = np.triu(np.tril(np.ones((200, 200)), 4), -4) / 9
    return problems.synthetic(A, np.cumsum(rng.standard_normal(200)))


def abel(rng):
    t = np.arange(120)
    A = np.tril((np.abs(t[:, None] - t) + 0.5) ** -0.5)
    return problems.synthetic(A, bell(t - rng.uniform(30, 90), 12) + (t > 100))


def polynomial(rng):
    return problems.synthetic(np.vander(np.linspace(0, 1, 300), 9), rng.standard_normal(9))


def levelling(rng):
    """Heights from differences between nearby marks, as in surveying."""
    pairs = (
        rng.integers(294, size=700)[:, None] + np.c_[np.zeros(700, int), rng.integers(1, 7, 700)]
    )
    places = np.repeat(np.arange(700), 2), pairs.ravel()
    A = sparse.csr_array((np.tile([1.0, -1.0], 700), places), shape=(700, 300))
    heights = np.cumsum(rng.standard_normal(300))
    return problems.synthetic(A, heights - heights.mean())


def two_scales(rng):
    A = matrix_with(np.repeat([1, 1e-4], 20) * rng.uniform(0.5, 1, 40), 100, 40)
    return problems.synthetic(A, rng.standard_normal(40))


def large_sparse(rng):
    A = sparse.random_array((900, 700), density=0.006, rng=rng) + sparse.eye_array(900, 700)
    return problems.synthetic(A.tocsr(), spikes(rng, 700, 30))


# The rule was revised after it failed on the first set. These were written after that.
LATER_FAMILIES = {
    family.__name__: family
    for family in (running_mean, abel, polynomial, levelling, two_scales, large_sparse)
}
