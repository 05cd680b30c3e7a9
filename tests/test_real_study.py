"""The study of the 44 real paths, judged from its files by NumPy and SciPy alone."""

import csv

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from ancpkg import stages
from ancpkg.core.plants import Plants
from ancpkg.settings.config import Settings

SIZE = 2**18
FREQUENCIES = np.fft.rfftfreq(SIZE, 1 / 48_000)
RELEASES_J = {"disk": 1.462, "multi_disk": 0.871, "ellipse": 0.4012, "convex_hull": 0.1329}


def exported(file, sections):
    assert file.read_text().startswith("# sampling_rate: 192000\n")
    sos = np.loadtxt(file, delimiter=",")
    assert len(sos) == sections
    assert np.array_equal(sos * 2**27, np.round(sos * 2**27))
    assert max(np.abs(np.roots(row[3:])).max() for row in sos) < 1
    return sos


def crossings_of_the_negative_axis(loop):
    """|G K| on both sides of each."""
    before = np.flatnonzero((loop.imag[:-1] * loop.imag[1:] <= 0) & (loop.real[1:] < 0))
    return np.abs(loop[[*before, *(before + 1)]])


def signed_off_attenuation_db(sos, plants):
    """The mean from 100 to 500 Hz, once every limit of the default is found to hold."""
    everywhere = np.geomspace(0.01, 96_000, 20_000)
    gain_db = 20 * np.log10(np.abs(signal.sosfreqz(sos, everywhere, fs=192_000)[1]))
    assert gain_db[everywhere >= 10_000].max() < 20
    assert gain_db[everywhere <= 10].max() < 10

    k = signal.sosfreqz(sos, FREQUENCIES, fs=192_000)[1]
    band = (FREQUENCIES >= 100) & (FREQUENCIES <= 500)
    delay = np.exp(-2j * np.pi * FREQUENCIES * 10e-6)
    attenuations = []
    for path in plants.impulse_response.values:
        loop = np.fft.rfft(path, SIZE) * k
        assert np.abs(1 + loop).min() > 10 ** (-8 / 20)
        assert crossings_of_the_negative_axis(loop).max() < 10 ** (-6 / 20)
        assert np.all(np.abs(np.angle(loop[1:][np.diff(np.abs(loop) > 1)], deg=True)) < 150)
        assert np.abs(loop[FREQUENCIES >= 8000]).max() < 10 ** (-6 / 20)
        for shifted in loop * delay, loop / delay:
            assert abs(np.unwrap(np.angle(1 + shifted))[-1]) < np.pi, "encircles -1"
        level_db = 20 * np.log10(np.abs(1 + loop[band]))
        attenuations.append(np.average(level_db, weights=1 / FREQUENCIES[band]))
    return np.mean(np.array(attenuations)[plants.fit.values == "normal"])


def held_out(file):
    """The worst peak and the least gain margin of all 18 wearers."""
    rows = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))
    assert len(rows) == 18
    return max(float(r["peak_db"]) for r in rows), min(float(r["gain_margin_db"]) for r in rows)


def real_study(shared_data, make_study, **settings):
    device = {"measurements": str(shared_data / "pandar")}
    off = {"enabled": False}  # tests/hybrid has these two on the real paths.
    config = {"models": ["convex_hull"], "feedforward": off, "playback": off}
    return make_study(config | settings | {"devices": {"qc20": device}})


def test_the_default_hull_is_fit_to_ship(shared_data, make_study):
    study = real_study(shared_data, make_study)
    assert "Ship the convex hull controller" in study.ancpkg("run").output
    folder, target = study.results / "qc20", "results/qc20/deploy/convex_hull/sos.csv"
    plants = xr.load_dataset(folder / "plants.nc")
    assert plants.sizes["observation"] == 44
    assert signed_off_attenuation_db(exported(study.folder / target, 25), plants) >= 18
    peak_db, gain_margin_db = held_out(folder / "held_out.csv")
    assert peak_db <= 8.5 and gain_margin_db >= 5

    study.run(target, "--config", "reduction={order: 16}")
    assert signed_off_attenuation_db(exported(study.folder / target, 8), plants) >= 17.5

    paths, settings = Plants.from_dataset(plants), Settings(margins="none")
    for name, most in (RELEASES_J | {"multi_disk": 0.42}).items():
        model = stages.fit_model(name, paths, settings)
        solution = stages.design_fir(paths, model, settings, judge=False)[1]
        assert solution.objective <= 1.001 * most, name


@pytest.mark.on_demand
def test_it_holds_with_each_wearer_left_out_in_turn(shared_data, make_study):
    study = real_study(shared_data, make_study, cross_validation={"folds": "leave_one_out"})
    study.run()
    peak_db, gain_margin_db = held_out(study.results / "qc20/held_out.csv")
    assert peak_db <= 8.5 and gain_margin_db >= 5
