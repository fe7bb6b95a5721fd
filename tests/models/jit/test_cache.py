"""The disk cache of kernels: what makes it stale, what it survives, and what it prunes."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from netsim.console import Display
from netsim.models.jit import cache, pruning

HEAD = "from netsim.models.jit.kernel import kernel\n"
# Permission bits do not hold root back, so writing is refused by an audit hook.
READ_ONLY = """
import sys
def refuse(event, arguments):
    writes = event in ("os.mkdir", "os.rename", "os.utime", "shutil.rmtree")
    writes |= event == "open" and "w" in str(arguments[1])
    if writes and str(arguments[0]).startswith(os.environ["NETSIM_CACHE_DIR"]):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""
DIGEST = "0123456789abcdef"
CODE = f"later-{DIGEST}.nbc"
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))"


class Rules:
    """A package of two rules, of which one calls the other, and its cache."""

    def __init__(self, root):
        self.root, self.cache = root / "site", root / "cache"
        (self.root / "rules").mkdir(parents=True)
        (self.root / "rules/outer.py").write_text(
            f"{HEAD}from rules import inner\n@kernel\ndef f(x):\n    return x + inner.g()\n"
        )
        self.set_inner(1)

    def set_inner(self, value):
        (self.root / "rules/inner.py").write_text(f"{HEAD}@kernel\ndef g():\n    return {value}\n")

    def answers_and_hits(self, first=""):
        """Of a fresh process, for an integer and a float."""
        script = "from rules.outer import f; print(f(10), f(0.5), sum(f.stats.cache_hits.values()))"
        line = [sys.executable, "-B", "-c", f"import os\n{first}\n{script}"]
        env = os.environ | {"NETSIM_CACHE_DIR": str(self.cache)}
        return subprocess.check_output(line, cwd=self.root, env=env, text=True).strip()

    def files(self):
        return sorted(path for path in self.cache.rglob("*") if path.is_file())


@pytest.fixture
def rules(tmp_path):
    return Rules(tmp_path)


@pytest.mark.slow
def test_an_edit_in_another_file_is_not_served_from_the_cache(rules):
    assert rules.answers_and_hits() == "11 1.5 0"
    assert rules.answers_and_hits() == "11 1.5 2"
    rules.set_inner(2)
    assert rules.answers_and_hits() == "12 2.5 0"


@pytest.mark.slow
def test_an_edit_of_comments_and_docstrings_compiles_nothing(rules):
    rules.answers_and_hits()
    for path in (rules.root / "rules").iterdir():
        code = path.read_text().replace("    return", '    """A rule."""\n\n    # A reason.\n    return')
        path.write_text(f'"""A module.\n\nIts lines have moved.\n"""\n\n{code}')
    assert rules.answers_and_hits() == "11 1.5 2"


@pytest.mark.slow
def test_empty_cut_and_altered_files_are_compiled_again_and_mended(rules):
    rules.answers_and_hits()
    cut, altered = rules.files()
    cut.write_bytes(cut.read_bytes()[:1000])
    altered.write_bytes(altered.read_bytes()[:500] + b"damage" + altered.read_bytes()[506:])
    assert rules.answers_and_hits() == "11 1.5 0"
    cut.write_bytes(b"")
    assert rules.answers_and_hits() == "11 1.5 1"
    assert rules.answers_and_hits() == "11 1.5 2"


@pytest.mark.slow
def test_code_for_other_types_is_never_run(rules):
    rules.answers_and_hits()
    one, other = rules.cache.glob("rules.outer-*/*")
    shutil.copyfile(one, other)
    assert rules.answers_and_hits() == "11 1.5 1"


@pytest.mark.slow
def test_a_full_disk_costs_only_time(rules):
    pytest.importorskip("resource")
    assert rules.answers_and_hits(FULL) == "11 1.5 0"
    assert rules.files() == []


@pytest.mark.slow
def test_a_read_only_cache_is_used_even_by_a_copy_of_the_sources(rules):
    assert (rules.answers_and_hits(READ_ONLY), rules.files()) == ("11 1.5 0", [])
    rules.answers_and_hits()
    rules.root = shutil.copytree(rules.root, rules.root.with_name("image"), copy_function=shutil.copyfile)
    assert rules.answers_and_hits(READ_ONLY) == "11 1.5 2"


def age(folder, days):
    for path in folder, *folder.rglob("*"):
        os.utime(path, (time.time() - days * 86_400,) * 2)


def aged_folder(root, name, days, *files):
    for file in files:
        (root / name / file).parent.mkdir(parents=True, exist_ok=True)
        (root / name / file).write_bytes(b"code")
    age(root / name, days)
    return root / name


def test_only_our_own_long_unused_folders_are_pruned(tmp_path):
    root, ours = tmp_path / "cache", f"netsim.models.clock-{DIGEST}"
    released = f"multi_ap_{'e1' * 20}/links.gain-12.py311"
    aged_folder(root, ours, 31, CODE, f"later-{DIGEST}.{DIGEST}")
    aged_folder(root, f"netsim.controllers.links-{DIGEST}", 31, f"{released}.nbi", f"{released}.1.nbc")
    kept = [
        aged_folder(root, f"netsim.models.recent-{DIGEST}", 29, CODE),
        aged_folder(root, f"netsim.models.with_notes-{DIGEST}", 99, CODE, "deep/notes.txt"),
        aged_folder(root, f"{ours}.backup", 99, CODE),
        aged_folder(root, f"netsim.results-{DIGEST}", 99, CODE),
        aged_folder(root, "thesis", 99, CODE),
        loaded := aged_folder(root, f"netsim.models.loaded-{DIGEST}", 99, CODE),
        read := aged_folder(root, f"netsim.models.read-{DIGEST}", 99, f"{released}.nbi"),
        file := root / f"netsim.models.file-{DIGEST}",
        link := root / f"netsim.models.link-{DIGEST}",
    ]
    os.utime(read / f"{released}.nbi", (time.time(), 0))
    file.touch()
    age(file, 99)
    link.symlink_to(aged_folder(tmp_path, "elsewhere", 99, CODE))
    pruning.prune(root, spared={loaded})
    assert set(root.iterdir()) == set(kept)
    assert (link / CODE).exists()


@pytest.mark.slow
def test_using_a_folder_marks_it_and_only_adding_to_the_cache_prunes(rules):
    old = aged_folder(rules.cache, f"netsim.models.clock-{DIGEST}", 99, CODE)
    assert (rules.answers_and_hits(READ_ONLY), old.exists()) == ("11 1.5 0", True)
    assert (rules.answers_and_hits(), old.exists()) == ("11 1.5 0", False)
    (used,) = rules.cache.iterdir()
    age(used, 99)
    assert rules.answers_and_hits() == "11 1.5 2"
    assert used.stat().st_mtime == pytest.approx(time.time(), abs=600)


def test_the_user_is_told_once_which_folder_failed(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cache, "unsaved", {tmp_path: OSError(28, "No space left on device")})
    for _ in range(2):
        with Display(shown=True):
            pass
    assert capsys.readouterr().err.count(f"kept in {tmp_path} (No space left on device)") == 1
