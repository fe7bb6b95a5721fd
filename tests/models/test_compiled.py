import os
import subprocess
import sys


def test_an_edit_in_another_file_is_not_served_from_the_cache(tmp_path):
    package = tmp_path / "rules"
    package.mkdir()
    head = "from netsim.models.compiled import kernel\n"
    (package / "outer.py").write_text(
        f"{head}from rules import inner\n@kernel\ndef f():\n    return inner.g()\n"
    )

    def answer_and_cache_hits():
        script = "from rules.outer import f; print(f(), sum(f.stats.cache_hits.values()))"
        env = os.environ | {"NETSIM_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, env=env, text=True
        ).split()

    (package / "inner.py").write_text(f"{head}@kernel\ndef g():\n    return 1\n")
    assert answer_and_cache_hits() == ["1", "0"]
    assert answer_and_cache_hits() == ["1", "1"]
    (package / "inner.py").write_text(f"{head}@kernel\ndef g():\n    return 2\n")
    assert answer_and_cache_hits() == ["2", "0"]
