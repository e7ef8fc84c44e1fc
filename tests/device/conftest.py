import pytest

from bicubic_gpu._gl.context import Context


@pytest.fixture
def dispatched(monkeypatch):
    """The names of the shaders that run during the test."""
    names, dispatch = [], Context.dispatch

    def noting(context, name, *arguments):
        names.append(name.removesuffix(".comp"))
        dispatch(context, name, *arguments)

    monkeypatch.setattr(Context, "dispatch", noting)
    return names
