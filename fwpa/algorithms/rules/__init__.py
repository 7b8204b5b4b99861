"""fwpa-core for problems with rules, quantities or costs. docs/rules-solver.md explains the whole."""
