"""How long an algorithm may search in each environment."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from fwpa.errors import InputError, check_integer, check_real

DEFAULT_STEPS = 100


@dataclass(frozen=True)
class Budget:
    """A trace has `steps` entries: one a generation, or equal slices of the evaluations or seconds."""

    unit: Literal["generations", "evaluations", "seconds"]
    amount: float
    steps: int
    waits: ClassVar[bool] = False


class AnswerBudget(Budget):
    """The budget of a caller who waits for one answer: it comes with a bound, and late rather than never."""

    waits = True


def make_budget(
    generations: object = None, evaluations: object = None, seconds: object = None, steps: object = None
) -> Budget:
    """Validates a budget, of which exactly one kind must be given."""
    if sum(amount is not None for amount in (generations, evaluations, seconds)) != 1:
        raise InputError("give exactly one budget: generations, evaluations or seconds")
    if generations is not None:
        if steps is not None:
            raise InputError("steps goes with evaluations or seconds; with generations, each one is a step")
        count = check_integer("generations", generations, 1, 10**8)
        return Budget("generations", count, count)
    slices = DEFAULT_STEPS if steps is None else check_integer("steps", steps, 1, 10**7)
    if evaluations is not None:
        count = check_integer("evaluations", evaluations, 1, 10**15)
        return Budget("evaluations", count, min(slices, count))
    return Budget("seconds", check_real("seconds", seconds, above=True), slices)
