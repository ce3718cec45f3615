import pytest

import vpsolver as vp


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a file, and read it by its bare name."""
    monkeypatch.chdir(tmp_path)

    def load(name, content, **arguments):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return vp.read(name, **arguments)

    return load


@pytest.fixture
def refusal(load):
    """Write a file, and return the message with which it is refused."""

    def refusal(name, content, **arguments):
        with pytest.raises(vp.InputError) as caught:
            load(name, content, **arguments)
        return str(caught.value)

    return refusal
