import os
import shutil
import subprocess
import sys

import pytest

from netsim.console import Display
from netsim.models.jit import cache

HEAD = "from netsim.models.jit.kernel import kernel\n"
# Permission bits do not hold root back, so writing is refused by an audit hook.
READ_ONLY = """
import sys
def refuse(event, arguments):
    writes = event in ("os.mkdir", "os.rename") or (event == "open" and "w" in str(arguments[1]))
    if writes and str(arguments[0]).startswith(os.environ["NETSIM_CACHE_DIR"]):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""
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


def test_an_edit_in_another_file_is_not_served_from_the_cache(rules):
    assert rules.answers_and_hits() == "11 1.5 0"
    assert rules.answers_and_hits() == "11 1.5 2"
    rules.set_inner(2)
    assert rules.answers_and_hits() == "12 2.5 0"


def test_empty_cut_and_altered_files_are_compiled_again_and_mended(rules):
    rules.answers_and_hits()
    cut, altered, emptied = rules.files()
    cut.write_bytes(cut.read_bytes()[:1000])
    altered.write_bytes(altered.read_bytes()[:500] + b"damage" + altered.read_bytes()[506:])
    emptied.write_bytes(b"")
    assert rules.answers_and_hits() == "11 1.5 0"
    assert rules.answers_and_hits() == "11 1.5 2"


def test_code_for_other_types_is_never_run(rules):
    rules.answers_and_hits()
    one, other = rules.cache.glob("rules.outer-*/*")
    shutil.copyfile(one, other)
    assert rules.answers_and_hits() == "11 1.5 1"


def test_a_full_disk_costs_only_time(rules):
    pytest.importorskip("resource")
    assert rules.answers_and_hits(FULL) == "11 1.5 0"
    assert rules.files() == []


def test_a_read_only_cache_is_used_even_by_a_copy_of_the_sources(rules):
    assert (rules.answers_and_hits(READ_ONLY), rules.files()) == ("11 1.5 0", [])
    rules.answers_and_hits()
    rules.root = shutil.copytree(rules.root, rules.root.with_name("image"), copy_function=shutil.copyfile)
    assert rules.answers_and_hits(READ_ONLY) == "11 1.5 2"


def test_the_user_is_told_once_which_folder_failed(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cache, "unsaved", {tmp_path: OSError(28, "No space left on device")})
    for _ in range(2):
        with Display(shown=True):
            pass
    assert capsys.readouterr().err.count(f"kept in {tmp_path} (No space left on device)") == 1
