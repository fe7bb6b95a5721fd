import pytest

from support import browser


@pytest.fixture(scope="module")
def chromium():
    if not browser.find_chromium():
        pytest.skip(browser.MISSING)
    # Playwright keeps an event loop running, which must not outlive these tests.
    with browser.chromium() as started:
        yield started


@pytest.fixture
def open_report(chromium):
    """Opens a folder's report. The test fails if the page logs an error, or asks for anything but itself."""
    reports = []

    def opened(folder, **options):
        reports.append(browser.Report(chromium, folder, **options))
        return reports[-1]

    yield opened
    for report in reports:
        report.page.close()
    assert [fault for report in reports for fault in report.faults] == []
