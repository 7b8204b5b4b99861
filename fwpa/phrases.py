"""Pieces of the messages that users read."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A file's text with nothing that could steer a terminal."""
    return "".join(
        letter if letter.isprintable() or letter in "\xa0\u200d" else repr(letter)[1:-1] for letter in text
    )
