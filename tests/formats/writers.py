"""Problems written out in each format, independently of the readers."""

import json

import numpy as np
from hypothesis import strategies as st

from fwpa import Knapsack

SAMPLE = Knapsack(
    [60, 101, 120, 35, 48, 77, 19],
    [[10, 20, 30, 7, 9, 15, 4], [8, 3, 12, 11, 6, 14, 5], [2, 9, 4, 13, 1, 16, 17]],
    [50, 31, 33],
)
SINGLE = Knapsack(SAMPLE.profits, SAMPLE.weights[0], [50])


def numbers(knapsack):
    return knapsack.profits.tolist(), knapsack.weights.tolist(), knapsack.capacities.tolist()


def shown(value):
    return f"{value:.15g}"


def records(layout, knapsack):
    p, w, c = numbers(knapsack)
    n, m = knapsack.items, knapsack.constraints
    items = [list(item) for item in zip(p, *w, strict=True)]
    numbered = [[j, *item] for j, item in enumerate(items, 1)]
    return {
        "orlib": [[n, m, 0], p, *w, c],
        "orlib counted": [[1], [n, m, 0], p, *w, c],
        "orlib short header": [[n, m], p, *w, c],
        "sac94": [[m, n], p, c, *w, [1234]],
        "sac94 no optimum": [[m, n], p, c, *w],
        "item-lines": [[n, m, 0], c, *items],
        "item-lines capacities last": [[n, m], *items, c],
        "orlib-transposed": [[n, m], p, *(item[1:] for item in items), c],
        "pisinger": [[n, *c], *items],
        "pisinger solution": [[n, *c], *items, [j % 2 for j in range(n)]],
        "pisinger two lines": [[n], c, *items],
        "pisinger numbered": [[n], *numbered, c],
    }[layout]


LAYOUTS = [
    "orlib",
    "orlib counted",
    "orlib short header",
    "sac94",
    "sac94 no optimum",
    "item-lines",
    "item-lines capacities last",
    "orlib-transposed",
]
SINGLE_LAYOUTS = ["pisinger", "pisinger solution", "pisinger two lines", "pisinger numbered"]


def layout_text(layout, knapsack, wrap=10**9):
    rows = records(layout, knapsack)
    lines = [row[at : at + wrap] for row in rows for at in range(0, len(row), wrap)]
    return "".join(" ".join(map(shown, line)) + "\n" for line in lines)


def collection_text(*knapsacks):
    text = ""
    for number, knapsack in enumerate(knapsacks, 1):
        p, (w,), (c,) = numbers(knapsack)
        text += f"knapPI_1_{len(p)}_1000_{number}\nn {len(p)}\nc {shown(c)}\nz 99\ntime 0.00\n"
        text += "".join(f"{j + 1},{shown(p[j])},{shown(w[j])},0\n" for j in range(len(p))) + "-----\n\n"
    return text


def json_text(knapsack):
    return json.dumps(dict(zip(("profits", "weights", "capacities"), numbers(knapsack), strict=True)))


def dzn_text(knapsack):
    p, w, c = numbers(knapsack)
    p, c, *w = (", ".join(map(shown, row)) for row in (p, c, *w))
    rows = "|\n".join(w)
    return f"N={knapsack.items};\nM={knapsack.constraints};\nz=0;\nc=[{p}];\nb=[{c}];\na=[|\n{rows}|];\n"


def lp_text(knapsack):
    p, w, c = numbers(knapsack)
    objective, *rows = (" ".join(f"{value:+.15g} x{j}" for j, value in enumerate(row)) for row in (p, *w))
    limits = "".join(f" r{k}: {row} <= {shown(c[k])}\n" for k, row in enumerate(rows))
    variables = " ".join(f"x{j}" for j in range(len(p)))
    return f"Maximize\n obj: {objective}\nSubject To\n{limits}Binaries\n {variables}\nEnd\n"


def mps_text(knapsack):
    p, w, c = numbers(knapsack)
    lines = ["NAME sample", "ROWS", " N obj", *(f" L r{k}" for k in range(len(c))), "COLUMNS"]
    for j, profit in enumerate(p):
        lines += [f" x{j} obj {shown(-profit)}", *(f" x{j} r{k} {shown(row[j])}" for k, row in enumerate(w))]
    lines += ["RHS", *(f" rhs r{k} {shown(limit)}" for k, limit in enumerate(c))]
    return "\n".join([*lines, "BOUNDS", *(f" BV b x{j}" for j in range(len(p))), "ENDATA\n"])


def table_rows(knapsack):
    p, w, _ = numbers(knapsack)
    header = ["name", "value", *(f"w{k}" for k in range(len(w)))]
    return [header, *([f"thing {j}", *item] for j, item in enumerate(zip(p, *w, strict=True)))]


def table_text(knapsack, delimiter=","):
    rows = ([cell if isinstance(cell, str) else shown(cell) for cell in row] for row in table_rows(knapsack))
    return "".join(delimiter.join(row) + "\n" for row in rows)


def table_options(knapsack):
    return {"profit": "value", "capacities": {f"w{k}": limit for k, limit in enumerate(knapsack.capacities)}}


SELF_DESCRIBING = {"json": json_text, "dzn": dzn_text, "lp": lp_text, "mps": mps_text}


@st.composite
def any_knapsacks(draw, most_constraints=4):
    """Degenerate ones too: zeros, losses, decimals, everything or nothing fitting."""
    n, m = draw(st.integers(1, 7)), draw(st.integers(1, most_constraints))
    scale = draw(st.sampled_from([1, 1, 100]))

    def row(count, low):
        return np.array(draw(st.lists(st.integers(low, 5000), min_size=count, max_size=count))) / scale

    return Knapsack(row(n, -50), [row(n, 0) for _ in range(m)], row(m, 0))


@st.composite
def usual_knapsacks(draw):
    """As in the literature, each capacity is a share of its row's sum and above any one weight."""
    n, m = draw(st.sampled_from([5, 6, 10, 14, 20, 30])), draw(st.sampled_from([1, 2, 4, 5, 6, 7, 10, 20]))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    weights = random.integers(1, 1000, (m, n))
    return Knapsack(random.integers(1, 1000, n), weights, 1000 + weights.sum(axis=1) // 4)
