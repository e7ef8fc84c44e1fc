import os
import subprocess

import hypothesis
import pytest
from support import DATA, need_module, need_tool, unavailable

from bicubic_gpu import BicubicGPU, GPUUnavailableError, reference

# A new shader variant takes most of a second to compile, so examples are few and have no deadline.
hypothesis.settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.register_profile(
    "thorough", hypothesis.settings.get_profile("quick"), derandomize=False, max_examples=500
)
hypothesis.settings.load_profile("quick")


def pytest_collection_modifyitems(config, items):
    if not (os.environ.get("CI") or config.option.markexpr):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("ci_only")])
        items[:] = [item for item in items if not item.get_closest_marker("ci_only")]


@pytest.fixture(scope="session")
def gpu():
    try:
        return BicubicGPU()
    except GPUUnavailableError as error:
        unavailable(str(error))


@pytest.fixture(scope="session")
def cpu():
    need_module("numba")
    return BicubicGPU("cpu")


@pytest.fixture(scope="session", params=["gpu", "cpu"])
def resampler(request):
    """The shaders and the vector engine in turn."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session", params=["gpu", "cpu", "reference"])
def engine(request):
    """Those two and the reference, for properties that all must have."""
    return reference if request.param == "reference" else request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public test data is not in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def display(gpu):
    """An X server of our own, with an 800x600 screen."""
    ours, theirs = os.pipe()
    arguments = f"-displayfd {theirs} -noreset -nolisten tcp -screen 0 800x600x24"
    with subprocess.Popen([need_tool("Xvfb"), *arguments.split()], pass_fds=[theirs]) as server:
        os.close(theirs)
        with open(ours) as numbers:
            number = numbers.readline().strip()
        try:
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()
