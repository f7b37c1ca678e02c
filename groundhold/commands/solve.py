"""`groundhold solve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from adapters.errors import InputError


def solve(
    problem: Annotated[Path, typer.Argument(help="A groundhold-problem file.")],
    out: Annotated[Path, typer.Option(help="The solution file to write; gzipped if it ends in .gz.")],
    gap: Annotated[float, typer.Option(min=0, help="Stop once the gap is this small.")] = 0.01,
    time_limit: Annotated[float | None, typer.Option(min=0, help="Stop after this many seconds.")] = None,
    threads: Annotated[int | None, typer.Option(min=1, max=1024, help="Default: one for each core.")] = None,
    backend: Annotated[Literal["auto", "cpu", "gpu"], typer.Option(help="Where pricing runs.")] = "auto",
    seed: Annotated[int, typer.Option(min=0, help="Seeds the search for better plans.")] = 0,
    takeoff_error: Annotated[
        float, typer.Option(min=0, max=30, help="Plan for take-offs within so many minutes.")
    ] = 0,
    flight_time_error: Annotated[
        float, typer.Option(min=0, max=0.25, help="Plan for this share of error in flight times.")
    ] = 0,
    expected_overload_cost: Annotated[
        float | None, typer.Option(help="With either error: the price of an expected aircraft over.")
    ] = None,
) -> None:
    """Solve a problem file. The gap is (cost - bound) / (bound - the price of the plan's overload)."""
    import json
    import math
    from dataclasses import replace

    from adapters.formats.problems.problem import read_problem, write_solution
    from groundhold.commands.first_run import compile_kernels
    from planner.model.timing import even_hedge
    from solver import batch as whole
    from solver.problem import ProblemError
    from solver.result import Stop

    if math.isnan(gap + (time_limit or 0) + takeoff_error + flight_time_error):
        raise typer.BadParameter("--gap, --time-limit and the errors must be numbers")
    numbered = read_problem(problem)
    if takeoff_error or flight_time_error:
        period_minutes = numbered.problem.period_minutes
        hedge = even_hedge(takeoff_error, flight_time_error, expected_overload_cost, period_minutes)
        numbered = replace(numbered, problem=replace(numbered.problem, hedge=hedge))
    compile_kernels()
    try:
        stop = Stop(gap=gap, seconds=time_limit)
        solution = whole.solve(numbered.problem, stop, threads=threads, backend=backend, seed=seed)
    except ProblemError as error:
        raise InputError(problem, str(error)) from None
    write_solution(out, numbered, solution)
    result = solution.result
    summary = {
        "cost": round(result.cost, 6),
        "bound": round(result.bound, 6),
        "gap": round(result.gap, 6) if math.isfinite(result.gap) else None,
        "overload": result.overload,
        "first_come_cost": round(solution.first_come.cost, 6),
        "seconds": round(result.seconds, 3),
    }
    if numbered.problem.hedge is not None:
        summary |= {
            "delay_cost": round(result.delay_cost, 6),
            "expected_overload": round(result.expected_overload, 3),
        }
    print(json.dumps(summary))
