"""Measures, tests, tables, figures and exports. Reads results and runs nothing."""
