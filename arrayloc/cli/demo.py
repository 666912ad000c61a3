"""The `demo` command."""

from pathlib import Path

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import Language, NoReport, option
from arrayloc.demo import TYPICAL_SEED


def demo(
    out: Path = option("DIR", "Folder for its inputs and results.", Path("demo-output")),
    seed: int = option("N", "Random seed for the synthetic Earth, network and errors.", TYPICAL_SEED, min=0),
    language: Language = None,
    no_report: NoReport = False,
) -> None:
    """Locate a synthetic Yutian Ms 7.3 earthquake, and compare each stage with the true source."""
    from arrayloc.api.report import check_figures, restyled
    from arrayloc.cli import terminal
    from arrayloc.demo.run import errors_against, run_demo
    from arrayloc.io.shell import shell_command
    from arrayloc.settings import Settings, changed

    console.set_language(language)
    if not no_report:
        check_figures(changed(Settings(), {"figures": {"language": language}}))
    with terminal.working(tr("Making and locating a synthetic earthquake")):
        ran = run_demo(out / "inputs", seed)
    truth = ran.truth
    say(ran.result.provenance["title"])
    say(
        tr(
            "True source: {north:.4f}, {east:.4f}, at a depth of {km:.1f} km",
            north=truth.latitude,
            east=truth.longitude,
            km=truth.depth_km,
        )
    )
    say()
    result = restyled(ran.result, {"language": language})
    errors = errors_against(ran.result.stages, truth)
    extra = {tr("True error (km)"): errors["error km"], tr("In depth (km)"): errors["depth error km"]}
    terminal.finish(result, out, report=not no_report, extra=extra)
    errors_km = errors_against(ran.published.stages, truth)["error km"]
    stages = map(console.translate_note, ran.published.stages["stage"])
    say()
    say(tr("The published procedure takes the array's back-azimuth as exact. Its true errors, in km:"))
    say("  " + ", ".join(f"{stage} {km:.1f}" for stage, km in zip(stages, errors_km, strict=True)))
    say()
    say(tr("To run it again, or to use your own files:"))
    say("  " + shell_command([*ran.command, *(["--language", language] if language else []), "--out", out]))
