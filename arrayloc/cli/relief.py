"""The `relief` command."""

from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import ChosenSettings, option, with_settings
from arrayloc.data.errors import input_error


@with_settings("event", "language")
def relief(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The grid to write, such as relief.nc.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The --out folder of a finished run.")
    ] = None,
    region: tuple[float, float, float, float] | None = option(
        "W E S N", "The area to download, in degrees, if no run is given."
    ),
    url: str | None = option("TEMPLATE", "A mirror of Terrain Tiles: an address with {z}, {x} and {y}."),
    *,
    settings: ChosenSettings,
) -> None:
    """Download elevation for a run's maps, for `report --elevation`. No other command downloads."""
    from arrayloc.api.relief import block_for_region, blocks_for_frames, fetch_relief, frames_of_run
    from arrayloc.cli.progress import watching
    from arrayloc.io.shell import shell_command
    from arrayloc.io.terrain_tiles import SERVICE_URL, check_url

    if (folder is None) == (region is None):
        raise input_error("give-either-finished", "give either a finished run's folder or --region W E S N")
    if out.suffix.lower() not in (".nc", ".grd"):
        raise input_error(
            "grid-netcdf-so", "{out}: the grid is netCDF, so its name must end in .nc or .grd", out=out
        )
    check_url(url := SERVICE_URL if url is None else url)
    with watching("Downloading") as progress:
        if folder is not None:
            options = settings.figures.model_dump(exclude_unset=True)
            blocks = blocks_for_frames(frames_of_run(folder, options, list(settings.report.events)))
        elif region is not None:
            blocks = [block_for_region(*region)]
        progress.tell(tr("Fetching up to {n:,} tiles.", n=sum(block.n_tiles for block in blocks)))
        fetched = fetch_relief(
            blocks, url, out, lambda n_done, n_all: progress.advance("Downloading", n_done, n_all, "tiles")
        )
    sizes = ", ".join(dict.fromkeys(f"{size_m:.0f}" for size_m in fetched.cell_sizes_m))
    say(
        tr(
            "Wrote {file} from {n:,} tiles, with cells of {sizes} m.",
            file=out,
            n=fetched.n_tiles,
            sizes=sizes,
        )
    )
    console.warn_of_all(fetched.warnings)
    command = shell_command(["arrayloc", "report", folder or "DIR", "--elevation", out])
    say(tr("Draw with it: {command}", command=command))
