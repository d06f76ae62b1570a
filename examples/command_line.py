"""What the examples with a known answer share: the comparison they print."""

import json

import flags

import igabem_petsc as ig


def main(description, run, picture=None, **choices):
    """Call `run(tolerance)` as the command line asks, and report on rank 0.

    It returns a solution, and a dict from each quantity's name to its value and its reference.
    `picture` has arguments for its plot. Each of `choices` lists the values of one more flag,
    which is passed to `run`.
    """
    parser = flags.make_parser(description)
    add = parser.add_argument
    add("--tolerance", type=float, default=1e-10, help="(default 1e-10)")
    for name, values in choices.items():
        add(f"--{name}", choices=values, default=values[0], help=f"(default {values[0]})")
    flags.add_output_flags(parser)

    with flags.errors_as_messages():
        args = flags.parse(parser)
        solution, numbers = run(args.tolerance, **{name: vars(args)[name] for name in choices})
        if ig.rank() > 0:
            return
        result = {name: float(value) for name, (value, _) in numbers.items()}
        for name in ("dofs", "iterations", "error_estimate", "seconds", "ranks"):
            result[name] = getattr(solution, name)
        print(
            json.dumps(result) if args.json else table(description, solution, numbers), flush=True
        )
        if args.plot:
            solution.plot(args.plot, **picture or {})


def table(description, solution, numbers):
    lines = [description.splitlines()[0], ""]
    lines.append(f"  {'':<14}{'computed':>20}{'reference':>20}{'relative error':>17}")
    for name, (value, known) in numbers.items():
        lines.append(f"  {name:<14}{value:>20.14g}{known:>20.14g}{abs(value / known - 1):>17.1e}")
    effort = f"{solution.dofs} unknowns, estimated error {solution.error_estimate:.1e}"
    return "\n".join([*lines, "", f"  {effort}, {solution.seconds:.2f} s"])
