import collections
import os
import subprocess

import hypothesis
import pytest
from support import DATA, ROOT, need_module, need_tool, unavailable

from bicubic_gpu import BicubicGPU, GPUUnavailableError, reference

# Each new set of options takes up to a second to compile, so examples are few and have no deadline.
USUAL = hypothesis.settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.register_profile("usual", USUAL)
hypothesis.settings.register_profile("quick", USUAL, max_examples=6)
hypothesis.settings.register_profile("thorough", USUAL, derandomize=False, max_examples=500)
# Where nearly every case of a test compiles code of its own.
COMPILING = ("adapters", "calls", "engines")


def is_quick(config):
    """A bare `pytest` is the quick run. CI, or naming files or tests, takes every case."""
    is_bare = config.args_source != config.ArgsSource.ARGS and not config.option.keyword
    return is_bare and not (os.environ.get("CI") or config.option.markexpr)


def pytest_configure(config):
    if not config.getoption("hypothesis_profile"):
        hypothesis.settings.load_profile("quick" if is_quick(config) else "usual")


def pytest_collection_modifyitems(config, items):
    left_out = set()
    if not (os.environ.get("CI") or config.option.markexpr):
        left_out = {item for item in items if item.get_closest_marker("ci_only")}
    alike = collections.defaultdict(list)
    for item in items if is_quick(config) else ():
        given = item.callspec.params if hasattr(item, "callspec") else {}
        engine = given.get("engine") or given.get("resampler")
        if item.path.relative_to(ROOT).parts[1] in COMPILING and engine != "reference":
            alike[item.function, engine].append(item)
    for cases in alike.values():  # the first shares most code with other tests
        left_out |= set(cases) - {cases[0], cases[len(cases) // 2 * (len(cases) > 3)]}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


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
