"""Cuts a campaign into blocks, so that each shard's file is a smaller file of the same layout."""

import math

from fwpa.errors import InputError
from fwpa.results.contents import Contents, Design

_Block = tuple[range, ...]

# Runs of one kind cost alike, and keep their shard when a campaign grows; problems and algorithms do
# neither. They are split only where that makes the largest shard smaller by more than these factors.
_PROBLEM_PENALTY = 1.15
_ALGORITHM_PENALTY = 1.3


def shard_of(design: Design, index: int, count: int) -> Contents:
    shape = design.whole().shape
    if count > math.prod(shape):
        raise InputError(f"{count} shards are more than the campaign's {math.prod(shape)} runs")
    problems, algorithms, runs = _block(tuple(map(range, shape)), index, count)
    return Contents(
        design,
        tuple(design.problems[at] for at in problems),
        tuple(design.algorithms[at] for at in algorithms),
        runs,
        (index, count),
    )


def _block(axes: _Block, index: int, count: int) -> _Block:
    lengths = [len(axis) for axis in axes]
    grids = [
        (problems, algorithms, count // (problems * algorithms))
        for problems in range(1, min(count, lengths[0]) + 1)
        for algorithms in range(1, min(count // problems, lengths[1]) + 1)
        if count % (problems * algorithms) == 0 and count // (problems * algorithms) <= lengths[2]
    ]
    if not grids:
        return _block_of_uneven_grid(axes, index, count)

    def cost(grid: tuple[int, int, int]) -> float:
        largest = math.prod(math.ceil(length / parts) for length, parts in zip(lengths, grid, strict=True))
        return largest * _PROBLEM_PENALTY ** (grid[0] > 1) * _ALGORITHM_PENALTY ** (grid[1] > 1)

    block = []
    for axis, parts in zip(axes, min(grids, key=cost), strict=True):
        index, first = divmod(index, parts)
        block.append(axis[first::parts])
    return tuple(block)


def _block_of_uneven_grid(axes: _Block, index: int, count: int) -> _Block:
    """For a count that no grid has, such as a large prime: halves the longest axis and shares the shards."""
    longest = max(range(3), key=lambda at: len(axes[at]))
    axis = axes[longest]
    first, second = ((*axes[:longest], half, *axes[longest + 1 :]) for half in (axis[::2], axis[1::2]))
    share = min(count - 1, max(1, round(count * len(axis[::2]) / len(axis))))
    return _block(first, index, share) if index < share else _block(second, index - share, count - share)
