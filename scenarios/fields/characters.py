"""Normalises the characters in which users type numbers and units."""

_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x2212: ord("-"), 0x3000: ord(" ")}


def narrow(text: str) -> str:
    """The text with the minus sign, and what East Asian keyboards type at full width, turned into ASCII."""
    return text if text.isascii() else text.translate(_NARROW)
