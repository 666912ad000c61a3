"""A finished run, read and drawn again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.evidence import EventDetail, Relocation
from arrayloc.data.notes import note
from arrayloc.io.store import results
from arrayloc.io.store.folder import staged
from arrayloc.io.store.pieces import Pieces, filled, frame_of
from arrayloc.io.store.stored_result import read_stored_result
from arrayloc.result import Result, with_figures
from arrayloc.settings import Settings, changed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NARROWEST_LEGIBLE_MM = 80
MOST_EVENTS_DRAWN = 200_000
MOST_PIECES_DRAWN = 8  # of the arrivals: about a million


def read_result(folder: str | Path) -> Result:
    """The result that `write_result` or a command wrote to `folder`, unrounded. Its inputs are not needed."""
    return read_stored_result(Path(folder))


def figure(
    result: Result, name: str, event_id: str | None = None, *, out: str | Path | None = None, **options: Any
) -> "Figure":
    """Draw one of the report's figures, such as "stations" or "catalogue-map"; docs/figures.md lists them.

    `event_id` is needed for an event's figure where the result has several events. `options` are settings
    of the section `figures`, such as language="zh" or faults="faults.geojson". The figure is laid out
    for `width_mm`; `out`, a .png, .pdf or .svg file, gets it at exactly that width and `dpi`.
    """
    from arrayloc.report.fonts import using
    from arrayloc.report.language import use_language
    from arrayloc.report.saving import rendered

    kind = Path(out).suffix.lower()[1:] if out is not None else "png"
    if kind not in ("png", "pdf", "svg"):
        raise input_error(
            "figure-file-must-end", "{out}: a figure's file must end in .png, .pdf or .svg", out=out
        )
    result = restyled(result, options)
    chosen = result.settings.figures
    check_figures(result.settings)
    with use_language(chosen.language), using(chosen.font):
        drawn = _drawn(result, name, event_id)
        if out is not None:
            with staged(Path(out).parent, chosen.files, named=[Path(out)]) as staging:
                (staging / Path(out).name).write_bytes(rendered(drawn, kind, chosen.width_mm, chosen.dpi))
    return drawn


def read_for_drawing(folder: Path, options: dict[str, Any], events: list[str]) -> tuple[Result, list[str]]:
    """A stored run, without the files that it drew and that are gone; and those files."""
    result = read_stored_result(folder, lambda stored, tables: for_report(stored, tables, events))
    own = result.settings.figures
    wanted = restyled(result, options).settings.figures.files
    gone = [name for name in own.files if name in wanted and not Path(name).is_file()]
    result = with_figures(result, own.with_files(lambda name: None if name in gone else name))
    return restyled(showing(result, events) if events else result, options), gone


def redraw(folder: Path, out: Path, options: dict[str, Any], events: list[str]) -> list[str]:
    """Write the report of the run in `folder` to `out`, and change none of its tables. Returns warnings."""
    result, gone = read_for_drawing(folder, options, events)
    in_place = out.resolve() == folder.resolve()
    if not in_place and (out / results.RUN_RECORD).exists():
        raise input_error(
            "holds-another-run",
            "{out}: holds another run, whose report would be replaced; write elsewhere",
            out=out,
        )
    check_figures(result.settings)
    earlier = {file for file in results.recorded_outputs(out) if file.parent.name == "figures"}
    with staged(out, result.settings.figures.files, superseded=earlier) as staging:
        write_pages(result, staging)
        if in_place:
            results.amend_run_record(folder, staging)
    warnings: list[str] = [
        note("run-drew-file", "{name}: the run drew this file, which is gone, so it is left out", name=name)
        for name in gone
    ]
    if result.settings.figures.borders:
        warnings.append(
            note(
                "base-map-borders",
                "the base map's borders are unofficial, and differ from China's and other states'"
                " approved ones; to publish, use --no-borders and give approved lines with"
                " --national-boundaries",
            )
        )
    if (width_mm := result.settings.figures.width_mm) < _NARROWEST_LEGIBLE_MM:
        warnings.append(
            note(
                "figures-under-mm",
                "figures under 80 mm wide are scaled down, so at {width_mm:g} mm their smallest type"
                " is under 6 pt",
                width_mm=width_mm,
            )
        )
    return warnings


def for_report(result: Result, tables: Mapping[str, Pieces], also_shown: Sequence[str] = ()) -> Result:
    """The result with its tables or, for a very large catalogue, with even samples that say so."""
    from arrayloc.report.language import tr, use_language

    chunks = [piece()["event_id"].cast(pa.large_string()).combine_chunks() for piece in tables["events"]]
    ids = pa.chunked_array(chunks)
    event_step = math.ceil(len(ids) / MOST_EVENTS_DRAWN) or 1
    pick_step = event_step * math.ceil(len(tables["arrivals"]) / MOST_PIECES_DRAWN / event_step)
    if pick_step == 1:
        return filled(result, tables)

    def sample(name: str) -> pd.DataFrame:
        step = event_step if name in ("events", "stages") else pick_step
        kept = pa.array([*ids[::step].to_pylist(), *result.details, *also_shown], pa.large_string())
        pieces = (piece() for piece in tables[name])
        return frame_of(rows.filter(pc.is_in(rows["event_id"].cast(kept.type), kept)) for rows in pieces)

    result = replace(result, **{name: sample(name) for name in tables})
    if result._relocation:
        result = replace(result, _relocation=_among(result._relocation, ids, result.events["event_id"]))
    provenance = dict(result.provenance)
    said = [
        note(
            "arrivals-sampled",
            "the figures of stations and residuals use one event in every {step}; arrivals.csv has all"
            " the picks",
            step=pick_step,
        )
    ]
    if event_step > 1:
        sampled = note(
            "events-sampled",
            "this report's maps, tables and counts use one event in every {step}; events.csv has all"
            " the events",
            step=event_step,
        )
        said.insert(0, sampled)
        with use_language(result.settings.figures.language):
            provenance["title"] = tr("Sample: one event in {step}", step=event_step)
    return replace(result, warnings=[*said, *result.warnings], provenance=provenance)


def _among(relocation: Relocation, all_ids: pa.ChunkedArray, kept_ids: pd.Series) -> Relocation:
    """Links name rows of the events, so a sample of the events needs them numbered again."""
    links, kept = relocation.links, pd.Index(kept_ids)
    ends = {
        end: kept.get_indexer(all_ids.take(links[end].to_numpy()).to_pandas()) for end in ("first", "second")
    }
    return replace(relocation, links=links.assign(**ends)[(ends["first"] >= 0) & (ends["second"] >= 0)])


def write_pages(result: Result, folder: Path) -> None:
    from arrayloc.report.html import write_report

    if result.is_replay:
        from arrayloc.report.warning import write_replay_report

        write_replay_report(result, folder)
    else:
        write_report(result, folder)


def check_figures(settings: Settings) -> None:
    """Refuse now what would stop the figures after a long run."""
    if settings.figures.language != "en" or settings.figures.font:
        from arrayloc.report.fonts import check_font

        check_font(settings.figures.language, settings.figures.font)
    if settings.figures.files:
        from arrayloc.report.maps.overlays import check_overlays

        check_overlays(settings.figures)


def restyled(result: Result, options: dict[str, Any]) -> Result:
    return replace(result, settings=changed(result.settings, {"figures": options}))


def showing(result: Result, event_ids: list[str]) -> Result:
    """The result with these events, and no others, shown in full."""
    known = result.events["event_id"]
    for event_id in event_ids:
        if not (known == event_id).any():
            hint = nearest_match_hint(event_id, known.head(2000))
            raise input_error(
                "event-not-in-result",
                "there is no event {event_id!r} in this result{hint}",
                event_id=event_id,
                hint=hint,
            )
    return replace(result, details={each: result.details.get(each) or EventDetail() for each in event_ids})


def _drawn(result: Result, name: str, event_id: str | None) -> "Figure":
    from arrayloc.report import gallery

    if event_id is None and len(result.events) == 1:
        event_id = result.events["event_id"].iloc[0]
    if event_id is None:
        figures = list(gallery.catalogue_figures(result))
    elif result.is_replay:
        from arrayloc.report.warning import replay_figures

        figures = replay_figures(showing(result, [str(event_id)]), str(event_id))
    else:
        figures = list(gallery.event_figures(showing(result, [str(event_id)]), str(event_id)))
    for planned in figures:
        if planned.name == name:
            return planned.draw()
    names = ", ".join(planned.name for planned in figures) or "none"
    if event_id is None:
        raise input_error(
            "catalogue-no-figure",
            "the catalogue has no figure {name!r}; it has {names}. For an event's, give event_id",
            name=name,
            names=names,
        )
    raise input_error(
        "event-no-figure",
        "event {event_id!r} has no figure {name!r}; it has {names}",
        event_id=event_id,
        name=name,
        names=names,
    )
