"""Argument parsing and printing: one module a command, each with `main(argv) -> int`."""
