import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from netsim.cli import main
from support import browser

# A shell starts background jobs with Ctrl-C ignored, and the tests of Ctrl-C would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The same examples every time. There is no deadline, since a first example may wait for the compiler.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    skipped = [
        one for one in terminalreporter.stats.get("skipped", []) if browser.MISSING in str(one.longrepr)
    ]
    if skipped:
        terminalreporter.write_line(
            f"{len(skipped)} tests of the report were skipped: {browser.MISSING}.", yellow=True
        )


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Exit status, standard output and standard error of a command, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["netsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            main()
        return leaving.value.code, *capsys.readouterr()

    return call
