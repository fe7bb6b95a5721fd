"""The scenarios that come with the package."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """The files of the bundled scenarios, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}


def headline(path: Path) -> str:
    """The first comment line of a bundled scenario, which says what it shows."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
