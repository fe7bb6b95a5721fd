import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from support import ROOT

FOLDERS = ("controllers", "models", "plots", "scenarios")


def shipped_files():
    for folder in ("netsim", *FOLDERS):
        for parent, _, names in os.walk(ROOT / folder):
            place = os.path.relpath(parent, ROOT)
            if "__pycache__" not in place:
                yield from (f"{place if folder == 'netsim' else 'netsim/' + place}/{name}" for name in names)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a source archive, as an index would serve it."""
    source = tmp_path_factory.mktemp("source")
    for name in ("netsim", *FOLDERS):
        shutil.copytree(
            ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation"], cwd=source, check=True, capture_output=True
    )
    (built,) = (source / "dist").glob("*.whl")
    return zipfile.ZipFile(built)


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_only_netsim(wheel):
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == set(shipped_files())


@pytest.mark.slow
def test_the_wheel_works_beside_a_users_own_modules(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    for name in FOLDERS:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    script = "import netsim; result = netsim.run('alarm-storm', out='out'); print(netsim.__file__)"
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert output.startswith(str(tmp_path / "site"))
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.slow
def test_a_clone_whose_links_became_plain_files_imports(tmp_path):
    """git checks a link out as a file that holds its target where links are not allowed, as on Windows."""
    for name in ("netsim", *FOLDERS):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", *FOLDERS))
    for name in FOLDERS:
        (tmp_path / "netsim" / name).write_text(f"../{name}")
    # Without `site`, an editable install cannot lend its own folders.
    script = "import netsim; netsim.load('town'); print(netsim.models.__file__)"
    env = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
    output = subprocess.check_output([sys.executable, "-S", "-c", script], cwd=tmp_path, env=env, text=True)
    assert output.startswith(str(tmp_path / "models"))
