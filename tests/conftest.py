import os
import subprocess

import hypothesis
import pytest
from support import DATA, need_tool, unavailable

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


@pytest.fixture(scope="session", params=["gpu", "reference"])
def engine(request):
    """Each of the two implementations, for properties that both must have."""
    return request.getfixturevalue("gpu") if request.param == "gpu" else reference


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
