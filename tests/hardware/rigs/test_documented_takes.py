"""The manual's `ancpkg measure` commands, on the stand-in for PortAudio."""

from pathlib import Path

import pytest
from manual import commands

from ancpkg.cli import main


@pytest.mark.slow
def test_each_command_adds_its_takes(portaudio, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("builtins.input", lambda prompt="": "")
    portaudio.cards.append(("Scarlett 4i4", 0, 4, 4))
    assert main(["init", ".", "--example", "laboratory"]) == 0
    for arguments in commands("measure"):
        assert main([*arguments, "--duration-s", "1"]) == 0
    sheet = Path("measurements/sheet.csv").read_text(encoding="utf-8-sig")
    assert len(sheet.splitlines()) - 1 == len(portaudio.played) > 10
