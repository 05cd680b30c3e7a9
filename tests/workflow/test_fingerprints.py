import os
import time

import pytest

from ancpkg.files import digests
from ancpkg.files.digests import content_digests, folder_digest


def test_a_folder_is_known_by_names_and_contents_but_not_by_caches(tmp_path):
    (tmp_path / "a.py").write_text("one")
    digests = [folder_digest(tmp_path)]
    (tmp_path / "__pycache__").mkdir()
    for ignored in ("__pycache__/a.pyc", ".a.py.swp", "a.py~"):
        (tmp_path / ignored).write_text("noise")
    assert folder_digest(tmp_path) == digests[0]
    (tmp_path / "a.py").write_text("two")
    digests.append(folder_digest(tmp_path))
    (tmp_path / "a.py").rename(tmp_path / "b.py")
    assert len({*digests, folder_digest(tmp_path)}) == 3


def test_a_file_is_read_again_only_when_it_was_touched(tmp_path, monkeypatch):
    file, memory = tmp_path / "take.wav", tmp_path / "digests.json"
    file.write_text("one")
    monkeypatch.setattr(digests, "_SETTLED_NS", -1)
    first = content_digests([str(file)], memory)
    with monkeypatch.context() as patch:
        patch.setattr(digests, "_file_digest", pytest.fail)
        assert content_digests([str(file)], memory) == first
    before = file.stat()
    while file.stat().st_ctime_ns == before.st_ctime_ns:
        time.sleep(0.01)
        file.write_text("two")
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert content_digests([str(file)], memory) != first


def test_a_fresh_file_is_not_remembered_and_a_damaged_memory_is_ignored(tmp_path):
    file, memory = tmp_path / "take.wav", tmp_path / "digests.json"
    memory.write_text('{"files": {"ta')
    file.write_text("one")
    assert list(content_digests([str(file), "absent.wav"], memory)) == [str(file)]
    assert "take" not in memory.read_text()
