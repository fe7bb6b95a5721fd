"""Drives a report in a real Chromium, as a reader would: by its labels, the mouse and the keyboard."""

import contextlib
import os
import shutil

MISSING = "no Chromium was found. Install it, or name its program in NETSIM_CHROMIUM"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_FIND = """const find = (kind, name) => {
    const root = Bokeh.index.roots.find((one) => one.el.closest(`[data-explorer=${kind}]`));
    return Bokeh.index.get_one(root.model.document.get_model_by_name(name));
};"""
# Bokeh paints within a sixtieth of a second. Its own promise, `view.ready`, can stay pending for ever after a resize.
_PAINTED = """for (let turn = 0; turn < 2; turn++) await new Promise((done) => {
    setTimeout(() => requestAnimationFrame(done), 20);
    setTimeout(done, 5000);
});"""
_FIGURES = {"node_map": "map", "replay": "map", "frame_lanes": "lanes", "watched": "queue"}


def find_chromium():
    names = os.environ.get("NETSIM_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


class Report:
    """An open report. `faults` gathers console errors and warnings, dialogs, and requests for anything else."""

    def __init__(self, browser, folder, width=1200, scripts=True):
        self.faults, url = [], (folder / "report.html").absolute().as_uri()
        self.page = page = browser.new_page(
            viewport={"width": width, "height": 900}, java_script_enabled=scripts
        )
        page.on("console", lambda line: line.type in ("error", "warning") and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda one: one.url == url or one.url.startswith("data:") or self.faults.append(one.url),
        )
        page.goto(url)
        if scripts:
            page.locator("[data-explorer]:not([data-ready])").first.wait_for(state="detached")

    def __getitem__(self, kind):
        return Explorer(self.page, kind)


class Explorer:
    """One interactive block of a report."""

    def __init__(self, page, kind):
        self.page, self.kind, self.root = page, kind, page.locator(f"[data-explorer={kind}]")

    def part(self, name):
        return self.root.locator(f"[data-part={name}]")

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).first.click()

    def rows(self, part, table=0):
        """Return the texts of a table's cells, row by row, without its head."""
        rows = self.part(part).locator("tbody").nth(table).locator("tr")
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")

    def _ask(self, expression):
        """Evaluate JavaScript on the figure's `view`, once the browser has drawn what was asked of it."""
        view = f"const view = find('{self.kind}', '{_FIGURES[self.kind]}');"
        return self.page.evaluate(f"async () => {{ {_FIND} {_PAINTED} {view} return {expression}; }}")

    def model(self, name, expression):
        return self._ask(f"view.model.document.get_model_by_name('{name}').{expression}")

    def drawn(self, source, *columns):
        """Return the rows that Bokeh is drawing from one of the figure's data sources."""
        data = self.model(source, "data")
        return list(zip(*(data[name] for name in columns), strict=True))

    def view(self):
        """Return the figure's ranges: left, right, bottom and top."""
        return self._ask(
            "[view.model.x_range, view.model.y_range].flatMap(range => [range.start, range.end])"
        )

    def pixel(self, x, y):
        """Scroll to the figure, and return where a point of its data lies in the window."""
        self.part("figure").evaluate("figure => figure.scrollIntoView({block: 'center'})")
        box = "view.canvas_view.events_el.getBoundingClientRect()"
        return self._ask(
            f"[{box}.x + view.frame.x_scale.compute({x}), {box}.y + view.frame.y_scale.compute({y})]"
        )

    def click(self, x, y):
        self.page.mouse.click(*self.pixel(x, y))

    def zoom_in(self, x, y):
        self.page.mouse.move(*self.pixel(x, y))
        self.page.keyboard.down("Control")
        self.page.mouse.wheel(0, -300)
        self.page.keyboard.up("Control")

    def drag(self, start, stop):
        start, stop = self.pixel(*start), self.pixel(*stop)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*stop, steps=5)
        self.page.mouse.up()

    def until(self, holds):
        """Wait for something that the page does in its own time."""
        for _ in range(200):
            if holds():
                return
            self.page.wait_for_timeout(50)
        raise AssertionError("The page never got there.")
