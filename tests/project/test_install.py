"""The package works outside a checkout, from a wheel and from a git URL."""

import shutil
import sys

import pytest
from support import ROOT, need_module, need_tool, run

PIP = sys.executable, "-m", "pip", "--disable-pip-version-check"
OFFLINE = "--no-deps", "--no-build-isolation", "--no-index"


def succeed(*command, **settings):
    done = run(*command, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    succeed(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    for name in ("bicubic_gpu", "shaders"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = need_tool("git"), "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=no"
    for words in ("init", "add .", "commit -m copy"):
        succeed(*git, *words.split(), cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
@pytest.mark.ci_only
def test_an_installed_copy_has_its_shaders_and_its_command(gpu, tmp_path, source):
    need_module("hatchling")
    site = tmp_path / "site"
    succeed(*PIP, "install", *OFFLINE, "--target", site, source(tmp_path / "source"))
    outside = {"cwd": tmp_path, "env": {"PYTHONPATH": str(site)}}
    where = succeed(sys.executable, "-c", "import bicubic_gpu; print(bicubic_gpu)", **outside)
    assert str(site) in where and (site / "bicubic_gpu" / "py.typed").exists()
    assert " ok " in succeed(site / "bin" / "bicubic-gpu", "info", **outside)
