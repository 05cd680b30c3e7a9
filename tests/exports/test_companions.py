"""The feedforward filter W and the playback filter M, from their verdicts to their files."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from ancpkg.cli import main
from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.image import Image
from ancpkg.exports.withdrawal import withdraw
from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.deployment import restore_export, write_exports
from ancpkg.verification import Verdict

pytestmark = pytest.mark.slow

FILES = DeviceFiles.of("ear")
W = np.array([[2**-5, 0, 0, 1, -0.5, 0], [1, 0, 0, 1, 0.25, 0]])
M = np.array([[2**-4, 0, 0, 1, -15 / 16, 0]])
PASSED, FAILED = Verdict(passed=True), Verdict(reasons=("It howls.",))


def export(bench, w_verdict=PASSED):
    plants = Plants.read(FILES.plants)
    Outcome(IirController(W, 192e3), w_verdict).write(FILES.feedforward("disk"), plants, {})
    Outcome(IirController(M, 192e3), PASSED).write(FILES.playback("disk"), plants, {})
    write_exports(FILES, bench.device, "disk", [])
    return json.loads((bench.deploy / "adau1787.json").read_text())


def values(lines):
    return [
        [int.from_bytes(bytes.fromhex(w), signed=True) / 2**27 for w in x.split()] for x in lines
    ]


def test_all_three_are_exported_restored_and_withdrawn(bench, lag):
    bench.configure(chip={"include_minus_sign": True})
    bench.deploy_controller(lag)
    image = export(bench)
    assert values(image["feedforward"]) == [[2**-5, 0, 0, 0.5, 0], [-1, 0, 0, -0.25, 0]]
    assert values(image["playback"]) == [[2**-4, 0, 0, 15 / 16, 0]]
    assert "anc_adau1787_playback_words[1][5]" in (bench.deploy / "adau1787.h").read_text()
    for name in ("feedforward/sos.csv", "playback/sos.csv", "adau1787.json"):
        (bench.deploy / name).unlink()
        restore_export(FILES, bench.device, "disk", name)
    for role, sos in [("feedforward", W), ("playback", M)]:
        assert (np.loadtxt(bench.deploy / role / "sos.csv", delimiter=",") == sos).all()
    withdraw(bench.deploy)
    assert not bench.deploy.exists()


def test_a_filter_that_failed_costs_the_others_nothing(deployed):
    export(deployed)
    image = export(deployed, FAILED)
    assert "feedforward" not in [*image, *deployed.files] and "playback" in image
    assert {"sos.csv", "playback"} <= {*deployed.files}
    with pytest.raises(InputError, match=r"no feedforward export\. It howls"):
        restore_export(FILES, deployed.device, "disk", "feedforward/sos.csv")


def test_an_image_without_room_holds_the_controller_alone_and_names_orders(bench, lag):
    bench.configure(chip={"instructions": 9, "first_instructions": [0], "biquads_per_ear": 3})
    bench.deploy_controller(lag)
    assert not export(bench).keys() & {"feedforward", "playback"}
    orders = "reduction.order: 4, feedforward.order: 4, playback.order: 2."
    assert bench.manifest.warnings()[-1].endswith(orders)
    assert {"feedforward", "playback"} <= {*bench.files}


def test_an_image_with_another_feedforward_filter_is_not_written(deployed, monkeypatch):
    swapped = property(lambda image: {"feedforward": image.playback, "playback": image.playback})
    monkeypatch.setattr(Image, "companions", swapped)
    with pytest.raises(FileNotFoundError):
        export(deployed)
    assert "not the verified one" in deployed.manifest.exports["adau1787_header"].reason


def test_the_check_judges_each_filter_beside_its_controller(deployed, capsys):
    def check(*arguments):
        status = main(["check", *map(str, arguments), "--json"])
        out, error = capsys.readouterr()
        return status, json.loads(out) if out else error

    export(deployed)
    image, w = deployed.deploy / "adau1787.json", deployed.deploy / "feedforward/sos.csv"
    assert "no primary or leak path" in check(w)[1]
    soundfile.write("p.wav", np.eye(128)[4] * 0.5, 48_000, "DOUBLE")
    rows = ["file,subject,fit,path", "a.wav,s1,normal,", "p.wav,s1,normal,primary"]
    Path("sheet.csv").write_text("\n".join([*rows, "f.wav,s1,normal,leak"]))
    deployed.measure("f", 0.01, 3)
    status, alone = check(w)
    assert alone["feedforward"]["reasons"] == []
    assert status == 0 and "playback" not in alone
    together = check(image)[1]
    assert together["feedforward"]["peak_db"] == alone["feedforward"]["peak_db"]
    assert together["playback"]["controller_stable"]
    deployed.measure("f", 40, 3)
    status, result = check(deployed.deploy / "sos.csv", "--feedforward", w)
    assert status == 1 and result["stable"] and not result["feedforward"]["stable"]
    assert "another filter" in check(deployed.deploy / "sos.csv", "--playback", w)[1]
    assert "give that as FILE" in check(w.rename("w.csv"))[1]
