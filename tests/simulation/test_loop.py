import numpy as np
import pytest
from scipy import signal

from ancpkg.simulation.loop import BLOCK, Loop


def random_loop(seed, taps):
    random = np.random.default_rng(seed)
    path = np.append(0, random.normal(size=taps - 1))
    sos = signal.butter(4, random.uniform(0.05, 0.5), output="sos")
    return 0.5 * path / abs(np.fft.rfft(path, 8 * taps)).max(), sos, random


def advance(loop, noise):
    return np.concatenate([loop.advance(block) for block in noise.reshape(-1, BLOCK)])


@pytest.mark.parametrize("taps", [2, BLOCK - 1, BLOCK, BLOCK + 1, 3 * BLOCK + 17])
def test_the_loop_equals_its_transfer_function(taps):
    path, sos, random = random_loop(taps, taps)
    noise = random.normal(0, 0.01, 8 * BLOCK)
    loop = Loop(path)
    loop.close(sos)
    b, a = signal.sos2tf(sos)
    denominator = np.convolve(path, b)
    denominator[: len(a)] += a
    expected = signal.lfilter(a, denominator, noise)
    np.testing.assert_allclose(advance(loop, noise), expected, atol=1e-11)


def test_clipping_and_switching_match_a_plain_loop():
    path, sos, random = random_loop(0, BLOCK + 300)
    sos[0, :3] *= 1.5
    noise = random.normal(0, 1, 6 * BLOCK)
    loop = Loop(path)
    heard = [advance(loop, noise[:BLOCK])]
    loop.close(sos)
    heard.append(advance(loop, noise[BLOCK : 3 * BLOCK]))
    loop.open()
    heard.append(advance(loop, noise[3 * BLOCK :]))

    expected, state = noise.copy(), np.zeros((len(sos), 2))
    for now in range(BLOCK, 3 * BLOCK):
        output, state = signal.sosfilt(sos, expected[now : now + 1].clip(-1, 1), zi=state)
        expected[now : now + len(path)] -= output.clip(-1, 1) * path
    assert abs(expected - noise)[3 * BLOCK :].max() > 0.01
    np.testing.assert_allclose(np.concatenate(heard), expected.clip(-1, 1), atol=1e-11)


def test_a_path_without_delay_is_refused():
    with pytest.raises(ValueError, match="needs a delay"):
        Loop(np.array([0.5, 0.1]))


def test_the_hybrid_loop_equals_its_transfer_function():
    path, k, random = random_loop(1, BLOCK + 300)
    leak, w, _ = random_loop(2, BLOCK + 300)
    leak, w = 0.5 * leak, w[:1] / abs(signal.sosfreqz(w[:1])[1]).max() ** np.repeat([1, 0], 3)
    inner, outer = random.normal(0, 0.01, (2, 6, BLOCK))
    loop = Loop(path, leak)
    loop.close(k, w)
    heard = np.concatenate([loop.advance(*blocks) for blocks in zip(inner, outer, strict=True)])

    size = 2**17
    g, f, d, x = (np.fft.rfft(each.ravel(), size) for each in (path, leak, inner, outer))
    k, w = (signal.sosfreqz(sos, np.linspace(0, np.pi, len(g)))[1] for sos in (k, w))
    expected = np.fft.irfft((d * (1 + f * w) - g * w * x) / (1 + g * k + f * w))
    np.testing.assert_allclose(heard, expected[: len(heard)], atol=1e-7)
