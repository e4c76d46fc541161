import numba
import numpy as np

from hubenv.kernel import lanes


@numba.njit
def _exercise(numbers, out):
    a, b = lanes.load(numbers, 0), lanes.load(numbers, 8)
    lanes.store(out[0], 0, lanes.where(a < b, a * b + 1, 2 - lanes.size_of(a / b)))
    lanes.store(out[1], 0, lanes.lesser(a, b) - lanes.greater(a, lanes.counting(-3)))
    lanes.put(numbers, 11, numbers[13])
    places = lanes.first(a > 0.0), lanes.first(a == 99.0), lanes.find(numbers, 16, numbers[13])
    return (lanes.least(a), lanes.most(a), lanes.total(a)), places


def test_lanes_compute_the_bits_that_numpy_does():
    numbers, out = np.random.default_rng(5).normal(size=16), np.zeros((2, 8))
    a, b = numbers.reshape(2, 8).copy()
    folds, places = _exercise(numbers, out)
    assert out[0].tolist() == np.where(a < b, a * b + 1, 2 - np.abs(a / b)).tolist()
    assert out[1].tolist() == (np.minimum(a, b) - np.maximum(a, np.arange(-3, 5))).tolist()
    halves = a[:4] + a[4:]
    assert folds == (a.min(), a.max(), (halves[0] + halves[2]) + (halves[1] + halves[3]))
    assert places == (np.argmax(a > 0), 8, 11)
    assert numbers[8:].tolist() == [*b[:3], b[5], *b[4:]]
