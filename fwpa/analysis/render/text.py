"""What every output does with characters that it cannot show."""

import unicodedata


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def one_line(text: str) -> str:
    """Line breaks become spaces, and other control characters are spelt out."""
    if text.isprintable():
        return text
    return "".join(
        " " if c.isspace() else code_point(c) if unicodedata.category(c) in ("Cc", "Cs") else c for c in text
    )
