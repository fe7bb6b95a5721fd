"""The keys that stand beside `file`, for what a data file does not say about itself."""

import codecs
from typing import Literal, Self

from pydantic import ValidationError, field_validator

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.section import Section, show


class FileOptions(Section):
    """The keys that say how to read a data file. Whatever is left out is detected from the file."""

    encoding: str | None = None
    """The text encoding of the file, such as `"cp1250"`, `"gbk"` or any other that Python knows. Set it if the text
    is not Unicode, and its code page is unclear or was guessed wrongly.
    """
    sheet: str | None = None
    """The name of the sheet to read from a workbook. Set it if several visible sheets hold a table, or if the sheet
    that you want is hidden.
    """
    decimal_mark: Literal[".", ","] | None = None
    """The decimal mark of the file's numbers. Set it if a column has numbers such as 1,020 or 1.020, and no other
    number shows the mark. In a file that is separated by commas, a point is decimal.
    """

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            # Python also lists codecs that unpack or unescape, and are no way to save text.
            if name is None or ("a".encode(name) and _is_plain(name)):
                return name
        except (LookupError, ValueError):
            pass
        raise ValueError(f'{show(name)} is not an encoding. Name one such as "utf-8", "cp1250" or "gbk".')

    @classmethod
    def from_flags(cls, encoding: str | None, sheet: str | None, decimal_mark: str | None) -> Self:
        """These keys from a command's options. Raises InputError."""
        if decimal_mark not in (None, ".", ","):
            raise InputError('--decimal-mark: it is neither a point nor a comma. Use "." or ",".')
        try:
            return cls.model_validate({"encoding": encoding, "sheet": sheet, "decimal_mark": decimal_mark})
        except ValidationError as error:
            raise InputError(f"--encoding: {error.errors()[0]['ctx']['error']}") from None

    @classmethod
    def of(cls, section: Section) -> Self:
        """These keys alone, taken from a validated section that has them among others."""
        return cls.model_construct(**section.model_dump(include=set(cls.model_fields)))


def _is_plain(name: str) -> bool:
    return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
