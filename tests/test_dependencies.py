"""The dependencies can be installed from wheels on each platform."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8"))


def allows_numba(version, platform, machine):
    environment = {"sys_platform": platform, "platform_machine": machine}
    return all(
        version in requirement.specifier
        for requirement in map(Requirement, PROJECT["project"]["dependencies"])
        if requirement.name == "numba"
        and (requirement.marker is None or requirement.marker.evaluate(environment))
    )


def test_an_intel_mac_gets_the_last_numba_that_has_a_wheel_for_it():
    assert allows_numba("0.62.1", "darwin", "x86_64")
    assert not allows_numba("0.63.0", "darwin", "x86_64")


@pytest.mark.parametrize(("platform", "machine"), [("darwin", "arm64"), ("linux", "x86_64")])
def test_other_platforms_may_take_a_later_numba(platform, machine):
    assert allows_numba("0.63.0", platform, machine)
