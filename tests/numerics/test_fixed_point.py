import numpy as np

from orbsh.numerics.fixed_point import fixed_point


def test_fixed_point_agrees_with_float_or_declines():
    rng, read = np.random.default_rng(3), 0
    for value in rng.standard_normal(600) * 10.0 ** rng.integers(-7, 6, 600):
        text = bytearray(b"%14.6f" % value)
        if rng.random() < 0.5:
            text[rng.integers(14)] = rng.choice(list(b" -+.e7x\0"))
        found = fixed_point(np.frombuffer(b"     -1.500000" + text, "S1").reshape(2, 14))
        if found is not None:
            assert found.tolist() == [-1.5, float(text)]
            read += 1
    assert 300 < read < 500
