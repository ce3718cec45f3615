import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder: the project's instances, and one that is infeasible."""
    shutil.copytree(Path(__file__).parents[2] / "instances", tmp_path, dirs_exist_ok=True)
    short = '{"bins": [{"capacity": 8, "available": 1}], "weights": [5, 5]}'
    (tmp_path / "short.json").write_text(short)
    monkeypatch.chdir(tmp_path)
    return tmp_path
