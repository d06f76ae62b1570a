#!/usr/bin/env python3
"""Regenerate the three tables and two figures of Aimi et al., arXiv:1703.10016.

The tables go to standard output as Markdown, each published value beside the measured one.
"""

import sys
from pathlib import Path

import numpy as np

import igabem_petsc as ig

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
import parabola
import s_shape
from flags import make_parser, parse
from paper_report import measure

RULE_MESHES = (10, 20, 40, 80, 100)
TABLE_1 = {  # (degree, integrand): the error on each of RULE_MESHES
    (2, "B-spline"): (3.46e-7, 1.41e-7, 5.62e-8, 2.08e-8, 1.49e-8),
    (3, "B-spline"): (2.92e-8, 1.40e-8, 7.20e-9, 3.75e-9, 3.03e-9),
    (4, "B-spline"): (5.96e-10, 2.39e-10, 1.03e-10, 4.40e-11, 3.44e-11),
    (5, "B-spline"): (2.58e-11, 9.64e-12, 3.92e-12, 1.06e-10, 4.67e-9),
    (2, "t^3"): (3.16e-6, 1.99e-7, 1.24e-8, 7.74e-10, 3.17e-10),
    (2, "t^4"): (5.21e-5, 3.25e-6, 2.04e-7, 1.27e-8, 5.22e-9),
    (3, "t^4"): (1.60e-5, 1.07e-6, 6.99e-8, 4.47e-9, 1.84e-9),
    (2, "square root"): (6.89e-4, 2.60e-4, 9.45e-5, 3.37e-5, 2.41e-5),
    (3, "square root"): (4.05e-4, 1.50e-4, 5.30e-5, 1.85e-5, 1.31e-5),
    (4, "square root"): (2.92e-4, 1.06e-4, 3.66e-5, 1.25e-5, 8.80e-6),
    (5, "square root"): (2.04e-4, 7.09e-5, 2.44e-5, 8.23e-6, 5.76e-6),
}
# The paper gives no N_ref for Table 1, and only its B-spline rows fall like ERR as it is printed.
# So each row has a reading: n_ref, and whether the entries are the square root of ERR.
READINGS = {(degree, integrand): (2, integrand != "B-spline") for degree, integrand in TABLE_1}
READINGS[3, "t^4"] = (1, True)
# (degree, elements): condition number, E_R, E_M and seconds, element by element and then new.
TABLE_2 = {
    (2, 10): ((7.19e1, 1.54e-4, 5.08e-4, 6.80), (8.56e1, 1.79e-4, 6.67e-4, 0.13)),
    (2, 20): ((1.87e2, 1.65e-5, 5.73e-5, 15.96), (1.87e2, 1.72e-5, 5.96e-5, 0.44)),
    (2, 40): ((4.57e2, 1.96e-6, 6.92e-6, 41.75), (4.50e2, 2.01e-6, 6.98e-6, 1.93)),
    (2, 80): ((1.01e3, 2.43e-7, 8.50e-7, 134.29), (9.90e2, 2.48e-7, 8.60e-7, 6.47)),
    (2, 160): ((2.12e3, 3.03e-8, 1.07e-7, 566.12), (2.07e3, 3.08e-8, 1.06e-7, 25.45)),
    (2, 320): ((4.34e3, 3.90e-9, 1.97e-8, 2828.18), (4.25e3, 3.85e-9, 1.34e-8, 98.87)),
    (2, 640): ((8.78e3, 7.17e-10, 1.82e-8, 16659.45), (8.59e3, 4.81e-10, 1.64e-9, 409.79)),
    (3, 10): ((1.89e2, 3.23e-5, 1.69e-4, 11.93), (2.14e2, 5.63e-5, 3.87e-4, 0.21)),
    (4, 10): ((5.09e2, 1.80e-5, 8.01e-5, 20.44), (5.61e2, 2.19e-5, 1.20e-4, 0.25)),
    (5, 10): ((1.41e3, 5.43e-6, 2.06e-5, 34.27), (1.65e3, 1.05e-5, 5.53e-5, 0.31)),
}
TABLE_3 = {
    (3, 12): ((3.39e2, 1.12e-1, 1.62e-1, 98.28), (2.87e2, 1.14e-1, 2.33e-1, 2.17)),
    (3, 24): ((8.20e2, 3.23e-2, 6.71e-2, 351.41), (9.19e2, 3.30e-2, 9.39e-2, 5.97)),
    (3, 48): ((3.00e3, 3.98e-3, 1.33e-2, 1240.44), (3.67e3, 4.03e-3, 1.97e-2, 22.50)),
    (3, 96): ((8.75e3, 5.79e-4, 2.03e-3, 4728.49), (8.95e3, 6.32e-4, 3.11e-3, 88.80)),
    (3, 192): ((2.09e4, 8.96e-5, 3.06e-4, 18615.21), (2.15e4, 1.85e-4, 1.69e-3, 372.18)),
}
COLUMN = {"element": 0, "paper": 1, "symmetric": 1}  # the published column beside each assembly


def show(*lines):
    if ig.rank() == 0:
        print(*lines, sep="\n", flush=True)


def row(*cells):
    return "| " + " | ".join(f"{cell!s:>9}" for cell in cells) + " |"


def heading(title, *names):
    show("", f"## {title}", "", row(*names), row(*["--------:"] * len(names)))


def beside(published, measured):
    return [f"{old:.2e} / {new:.2e}" for old, new in zip(published, measured, strict=True)]


def rule_error(degree, elements, integrand, n_ref):
    """The paper's ERR = Σ (Q - I)² / Σ Q², for the singular rule Q at its own nodes."""
    t, weights = ig.singular_rule(ig.Basis.uniform(degree, elements, (-1, 1)), n_ref=n_ref)
    if integrand == "square root":
        values = np.sqrt(1 - t**2) / (t**2 + 25)
        root = np.sqrt(26)
        exact = np.pi * (np.log(2) + root / 5 * np.log(np.sqrt(25 + t**2) / (5 + root)))
    else:
        if integrand == "B-spline":  # one degree up, the first with simple knots only
            basis = ig.Basis.uniform(degree + 1, elements, (-1, 1))
            coefficients = np.eye(basis.size)[degree + 1]
        else:  # a power, in Bernstein's basis
            basis = ig.Basis.uniform(int(integrand[2:]), 1, (-1, 1))
            coefficients = (-1.0) ** np.arange(basis.size)[::-1]
        values = basis.evaluate(t) @ coefficients
        exact = ig.log_moments(basis, t) @ coefficients
    return np.sum((weights @ values - exact) ** 2) / np.sum((weights @ values) ** 2)


def rule_table():
    """Print Table 1, each row in its reading and with its largest factor off the published."""
    meshes = [f"{f'{count} elements':>19}" for count in RULE_MESHES]
    names = "degree", f"{'integrand':>11}", "n_ref", "entries", *meshes, "factor"
    heading("Table 1: the singular rule", *names)
    for (degree, integrand), published in TABLE_1.items():
        n_ref, root = READINGS[degree, integrand]
        errors = np.array([rule_error(degree, count, integrand, n_ref) for count in RULE_MESHES])
        if root:
            errors = np.sqrt(errors)
        factor = np.maximum(errors / published, published / errors).max()
        reading = n_ref, "sqrt(ERR)" if root else "ERR"
        cells = *beside(published, errors), f"{factor:.1f}"
        show(row(degree, f"{integrand:>11}", *reading, *cells))
    show(
        "",
        "The paper does not give n_ref, so `n_ref` and `entries` are our reading of each row.",
        "For the B-spline at degree 5 the published errors rise from 80 elements on; ours fall.",
    )


def condition_number(curve, degree, elements, assembly):
    space = ig.Space(curve, degree=degree, elements=elements)
    matrix = ig.single_layer(space, assembly=assembly, mat_type="dense")
    rows = np.vstack(matrix.comm.tompi4py().allgather(matrix.getDenseArray()))
    matrix.destroy()
    return np.linalg.cond(rows)


def solver_table(title, example, published):
    """Print one table, and return its measured rows by (assembly, degree, elements)."""
    found = {}
    for assembly, column in COLUMN.items():
        names = [f"{name:>19}" for name in ("condition number", "E_R", "E_M", "seconds")]
        heading(f"{title}, `{assembly}`", "degree", "elements", "unknowns", *names)
        example.solve(*min(published), assembly)  # so that no row is timed with the imports
        for (degree, elements), columns in published.items():
            solution = example.solve(degree, elements, assembly)
            result = measure(solution, example.exact_density, elements)
            values = [condition_number(example.curve, degree, elements, assembly)]
            values += [result[key] for key in ("relative_error", "max_error", "assembly_seconds")]
            found[assembly, degree, elements] = values
            show(row(degree, elements, result["dofs"], *beside(columns[column], values)))
    return found


def convergence_figure(figure, published, found):
    meshes = [elements for degree, elements in published if degree == 2]
    by_size, by_time = figure.subplots(1, 2, sharey=True)
    for (assembly, column), marker, colour in zip(
        COLUMN.items(), "ox+", ("C3", "C0", "C2"), strict=True
    ):
        lines = {(assembly, "-"): [found[assembly, 2, count] for count in meshes]}
        if assembly != "symmetric":
            lines[f"{assembly}, published", ":"] = [published[2, count][column] for count in meshes]
        for (label, dashes), rows in lines.items():
            _, errors, _, seconds = np.transpose(rows)
            style = {"color": colour, "fillstyle": "none", "label": label}
            by_size.loglog(np.add(meshes, 2), errors, marker + dashes, **style)
            by_time.loglog(seconds, errors, marker + dashes, **style)
    by_size.set(xlabel="unknowns", ylabel="relative $L^2$ error of the density")
    by_time.set(xlabel="assembly time (s); published times are from other hardware")
    by_size.set_xticks(np.add(meshes, 2), [str(count + 2) for count in meshes])
    by_size.set_xticks([], minor=True)
    by_size.legend()


def s_shape_figure(figure, solution):
    shape, flux = figure.subplots(1, 2, width_ratios=[1, 2])
    s = np.linspace(-1, 1, 1000)
    shape.fill(*s_shape.curve(s).T, facecolor="0.9", edgecolor="C0")
    shape.plot(*s_shape.curve.control_points.T, "ko-", linewidth=0.6, mec="C3", mfc="w")
    shape.set(aspect="equal", xlabel="$x$", ylabel="$y$")
    flux.plot(s, s_shape.exact_density(s), label="exact")
    flux.plot(s[::8], solution.density(s[::8]), "x", color="C3", label="paper, 96 elements")
    flux.set(xlabel="parameter", ylabel=r"$\partial u / \partial n$")
    flux.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def main():
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("--output", type=Path, default=Path("build"), help="the figures' folder (default build)")
    add("--max-elements", type=int, default=640, help="leave out the finer meshes")
    args = parse(parser)
    if args.max_elements < 12:
        parser.error("--max-elements must be at least 12, the coarsest mesh of Table 3")
    try:
        from matplotlib.figure import Figure

        args.output.mkdir(parents=True, exist_ok=True)
    except ImportError:
        parser.error("the figures need matplotlib: pip install matplotlib")
    except OSError as error:
        parser.error(f"cannot make the folder for the figures: {error}")

    show("Each pair is published / measured.")
    rule_table()
    table_2, table_3 = (
        {mesh: columns for mesh, columns in table.items() if mesh[1] <= args.max_elements}
        for table in (TABLE_2, TABLE_3)
    )
    found = solver_table("Table 2: the parabola", parabola, table_2)
    solver_table("Table 3: the S-shape", s_shape, table_3)
    show("", "The S-shape is not the paper's own curve, so only its rates compare.")

    solution = s_shape.solve(3, 96, "paper")
    if ig.rank() == 0:
        first, second = (Figure(figsize=(10, 4), dpi=150, layout="constrained") for _ in range(2))
        convergence_figure(first, table_2, found)
        s_shape_figure(second, solution)
        for name, figure in (("parabola_convergence.png", first), ("s_shape.png", second)):
            figure.savefig(args.output / name)
            show(f"Wrote {args.output / name}")


if __name__ == "__main__":
    main()
