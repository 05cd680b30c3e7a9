"""The Python interface."""

import doctest
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import xarray as xr
from scipy import signal
from toy_plants import make_plants

import ancpkg
from ancpkg.api import functions

PATHS = make_plants(0).impulse_responses
SWEEP_END = signal.butter(16, 16_000, fs=48_000, output="sos")
GENTLE = [0.3, 0, 0, 1, 0, 0]
SMALL = {"design": {"taps": 128, "gain_limit_db": 25}, "reduction": {"order": 8}}
pytestmark = pytest.mark.filterwarnings("ignore:The quality check")  # The paths are short.


@pytest.mark.slow
def test_it_gives_the_workflows_controller(make_study):
    study = make_study({"models": ["disk"], **SMALL, "devices": {"own": {"measurements": "paths"}}})
    (study.folder / "paths").mkdir()
    for number, path in enumerate(PATHS):
        soundfile.write(study.folder / f"paths/ear{number}_normal_1.wav", path, 48_000, "DOUBLE")
    study.run("results/own/quantised/disk.nc")
    design = ancpkg.design_controller(PATHS, 48_000, model="disk", **SMALL)
    stored = xr.load_dataset(study.results / "own/quantised/disk.nc").sos.values
    found, expected = (
        signal.sosfreqz(sos, design.frequencies, fs=192_000)[1] for sos in (design.sos, stored)
    )
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_the_prediction_is_that_of_the_biquads_and_more_gain_fails():
    design = ancpkg.design_controller(PATHS, 48_000, **SMALL)
    k = signal.sosfreqz(design.sos, design.frequencies, fs=design.sampling_rate)[1]
    g = signal.freqz(PATHS[3], 1, design.frequencies, fs=48_000)[1]
    assert design.attenuation_db[3] == pytest.approx(20 * np.log10(np.abs(1 + g * k)), abs=1e-5)
    assert design.solver_status == "converged"
    assert ancpkg.check_controller(design.sos, 192_000, PATHS, 48_000).passed
    assert not ancpkg.check_controller(design.sos, 192_000, 4 * PATHS, 48_000).stable


@pytest.mark.slow
def test_the_examples_in_the_docstrings_run():
    failed, attempted = doctest.testmod(functions)
    assert attempted and not failed


@pytest.mark.slow
def test_a_controller_that_failed_is_not_handed_out():
    design = ancpkg.design_controller(PATHS, 48_000, design={"taps": 64, "formulation": "paper"})
    assert not design.verdict.passed
    with pytest.raises(ancpkg.VerificationError, match="failed"):
        _ = design.sos
    with pytest.raises(ancpkg.VerificationError, match="no playback filter"):
        _ = design.playback_sos


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "hull"}, 'model "hull" is unknown'),
        ({"order": 20}, 'argument "order" is unknown'),
        ({"design": {"tap": 8}}, 'did you mean "taps"'),
        ({"fits": ["normal"]}, "fits has 1 entries"),
        ({"fits": ["lose"] * 8}, 'fit "lose" is unknown'),
        ({"fits": ["open"] * 8}, "no path has a normal fit"),
        ({"impulse_responses": signal.sosfilt(SWEEP_END, PATHS)}, "as if its measurement ended"),
        ({"primary_paths": PATHS[:3]}, "primary_paths has 3 rows"),
        ({"leak_paths": PATHS}, "without primary_paths"),
        ({"sampling_rate": 48}, "sampling_rate is 48"),
        ({"sampling_rate": None}, "sampling_rate is None"),
        ({"fits": "normal"}, "give a list"),
        ({"impulse_responses": PATHS.T}, "one row a path"),
        ({"impulse_responses": PATHS * 1j}, "real numbers"),
        ({"impulse_responses": [[1, 2], [3]]}, "differ in length"),
        ({"impulse_responses": PATHS * np.arange(8)[:, None]}, r"\[0\] is silent"),
        ({"impulse_responses": np.pad(PATHS, ((0, 0), (500, 0)))}, "delay_limit_us"),
    ],
)
def test_wrong_arguments_are_named(changes, message):
    with pytest.raises(ancpkg.InputError, match=message):
        ancpkg.design_controller(**{"impulse_responses": PATHS, "sampling_rate": 48_000} | changes)


def test_a_normalised_and_trimmed_response_gets_findings():
    trimmed = np.array([path[2:] / np.abs(path).max() for path in PATHS])
    with pytest.warns(UserWarning, match="quality check") as caught:
        verdict = ancpkg.check_controller(GENTLE, 48_000, trimmed, 48_000)
    assert caught[0].filename == __file__
    assert {"gain", "timing"} & {finding.kind for finding in verdict.findings}
    assert any(finding.blocking for finding in verdict.findings)
    assert ancpkg.Verdict.from_json(verdict.to_json()) == verdict


@pytest.mark.parametrize(
    "settings",
    [
        {"reduction": {"order": 8}},
        {"design": {"taps": 64}},
        {"margins": {"stretch_percent": 1}},
        {"margins": {"treble_from_hz": 5000, "treble_gain_db": "none"}},
    ],
)
def test_a_setting_that_the_check_ignores_gets_a_warning(settings):
    ((section, values),) = settings.items()
    with pytest.warns(UserWarning, match=f"{section}.{next(iter(values))} has no effect"):
        ancpkg.check_controller(GENTLE, 48_000, PATHS, 48_000, **settings)


def test_thin_margins_are_a_warning_unless_they_are_enforced():
    arguments, thin = (GENTLE, 48_000, PATHS, 48_000), {"margins": {"gain_db": 40}}
    lenient = ancpkg.check_controller(*arguments, **thin)
    assert lenient.passed and "gain margin" in lenient.warnings[0]
    assert not ancpkg.check_controller(*arguments, enforce_margins=True, **thin).passed
    assert ancpkg.check_controller(*arguments, enforce_margins=True, margins="none").passed


def test_a_feedforward_filter_does_not_hide_a_ceiling_that_the_controller_misses():
    outer = {"primary_paths": PATHS[:1], "leak_paths": 1e-3 * PATHS[:1]}
    outer |= {"feedforward_sos": [1e-3, 0, 0, 1, 0, 0], "margins": {"infrasound_gain_db": -40}}
    verdict = ancpkg.check_controller(GENTLE, 48_000, PATHS[:1], 48_000, **outer)
    assert "gain of W" in {row.name for row in verdict.margins}
    assert [row.name for row in verdict.margins if not row.kept] == [
        "controller's gain up to 10 Hz"
    ]
    assert "up to 10 Hz" in verdict.warnings[0]


def test_a_trimmed_leak_gets_its_finding():
    leak = 1e-3 * PATHS[0, abs(PATHS[0]).argmax() :]
    outer = {"feedforward_sos": GENTLE, "primary_paths": PATHS[0], "leak_paths": leak}
    verdict = ancpkg.check_controller(GENTLE, 48_000, PATHS[0], 48_000, **outer)
    assert ("leak", "timing") in {(finding.path, finding.kind) for finding in verdict.findings}


def test_a_check_names_its_wrong_arguments():
    with pytest.raises(ancpkg.InputError, match="controller_rate is 192;"):
        ancpkg.check_controller(GENTLE, 192, PATHS, 48_000)
    with pytest.raises(ancpkg.InputError, match="normal fits"):
        ancpkg.check_controller(GENTLE, 48e3, PATHS, 48e3, fits=["loose"] * 8, playback_sos=GENTLE)


@pytest.mark.slow
def test_it_designs_and_checks_the_whole_filter_set():
    paths = PATHS[:3]
    cup = signal.butter(1, 500, fs=48_000, output="sos")
    primaries = signal.sosfilt(cup, np.pad(paths, ((0, 0), (4, 1788))))
    outer = {"primary_paths": primaries, "leak_paths": 1e-3 * paths}
    orders = {"feedforward": {"order": 4}, "playback": {"order": 6}}
    with pytest.warns(UserWarning, match="uncertainty.disks has no effect"):
        design = ancpkg.design_controller(
            paths, 48_000, uncertainty={"disks": 3}, **outer, **orders, **SMALL
        )
    bands, attenuation_db = design.hybrid_attenuation
    at_250_hz = np.argmin(abs(bands - 250))
    feedback_db = np.interp(250, design.frequencies, design.attenuation_db[0])
    assert attenuation_db[0, at_250_hz] > feedback_db + 15

    def check(w):
        filters = {"feedforward_sos": w, "playback_sos": design.playback_sos}
        return ancpkg.check_controller(design.sos, 192_000, paths, 48_000, **filters, **outer)

    assert check(design.feedforward_sos).passed
    assert not check([[-1e4, 0, 0, 1, 0, 0]]).stable


@pytest.mark.slow
def test_it_needs_no_snakemake_and_importing_the_package_costs_nothing():
    program = (
        "import sys, ancpkg; assert 'numpy' not in sys.modules;"
        "ancpkg.design_controller; assert 'snakemake' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
