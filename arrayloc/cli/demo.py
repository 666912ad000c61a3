"""The `demo` command."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli.options import Language, NoReport
from arrayloc.demo import TYPICAL_SEED


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for its inputs and results.")] = Path(
        "demo-output"
    ),
    seed: Annotated[int, typer.Option(min=0, help="Draws another Earth, network and errors.")] = TYPICAL_SEED,
    language: Language = None,
    no_report: NoReport = False,
) -> None:
    """Run the whole job on a synthetic Yutian Ms 7.3, and compare each stage with the truth."""
    from arrayloc.api.report import check_figures, restyled
    from arrayloc.cli import terminal
    from arrayloc.demo.run import errors_against, run_demo
    from arrayloc.settings import Settings, changed

    if not no_report:
        check_figures(changed(Settings(), {"figures": {"language": language}}))
    with terminal.working("Making and locating a synthetic earthquake"):
        ran = run_demo(out / "inputs", seed)
    truth = ran.truth
    typer.echo(
        f"{ran.result.provenance['title']}\n"
        f"True source: {truth.latitude:.4f} N {truth.longitude:.4f} E, {truth.depth_km:.1f} km deep\n"
    )
    result = restyled(ran.result, {"language": language})
    terminal.finish(result, out, report=not no_report, extra=errors_against(ran.result.stages, truth))
    errors_km = errors_against(ran.published.stages, truth)["error km"]
    steps = ", ".join(
        f"{stage} {km:.1f}" for stage, km in zip(ran.published.stages["stage"], errors_km, strict=True)
    )
    typer.echo(f"\nError in km by the published procedure, which trusts the bearing fully:\n  {steps}")
    quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    again = quoted([*ran.command, "--out", str(out)])
    typer.echo(f"\nTo run it again, or to put in your own files:\n  {again}")
