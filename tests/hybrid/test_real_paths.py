import numpy as np
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.exploration.hybrid_validation import validate_feedforward
from ancpkg.jobs.checking import Paths
from ancpkg.settings.config import Device
from ancpkg.verification import verify


def test_w_cancels_on_real_wearers_and_directions_that_it_never_saw(shared_data):
    device = Device(name="qc20", measurements=shared_data / "pandar")
    paths = Paths.of(device)
    k = IirController(signal.butter(1, 100, fs=192_000, output="sos"), 192_000)
    feedback = Outcome(k, verify(k, paths.plants, device.design, margins=device.margins))
    wearers = [f"person_{number:03}" for number in range(1, 19, 3)]
    outcome, rows = validate_feedforward(
        "disk", feedback, paths.plants, paths.outer(), device, wearers, 1, 3
    )
    assert outcome.verdict.passed, outcome.reason
    assert [row.result for row in rows] == ["stable"] * (6 + 12)
    gains_db = np.array([np.subtract(row.hybrid_db, row.feedback_db) for row in rows])
    # What W must add to the default controller's 18 and 4 dB, for 35 and 14 dB, or 30 dB.
    assert (gains_db[:6].mean(axis=0) > [17, 10]).all()
    assert gains_db[6:, 0].mean() > 12
