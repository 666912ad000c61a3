"""What the report opens with: the result in plain words, and the doubts about it."""

import math
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.descriptions import size_of
from arrayloc.report import clusters, rows
from arrayloc.report.language import active_language, tr, translate_note
from arrayloc.report.tables import number, text
from arrayloc.result import Result

_GRADES = ("excellent", "good", "fair", "poor")
_ERRORS = ["ellipse_major_km", "depth_error_km", "time_error_s"]
# All that the answer for a located catalogue reads of its events.
ANSWER_COLUMNS = (
    *_ERRORS,
    "time",
    "latitude",
    "depth_km",
    "depth_method",
    "quality",
    "magnitude",
    "magnitude_type",
    "ml",
)


class Answer(NamedTuple):
    sentences: list[str]
    doubts: list[str]


def answer_of(result: Result) -> Answer:
    return _of_event(result) if len(result.events) == 1 else _of_catalogue(result)


def _of_event(result: Result) -> Answer:
    event = result.events.iloc[0]
    remark = translate_note(text(event["note"]))
    if not result.n_located:
        return Answer(
            [tr("The event was not located: {why}.", why=remark or translate_note(event["status"]))], []
        )
    time, depth = _time(event["time_s" if result.in_seconds else "time"]), number(event["depth_km"], 1)
    place, errors = _place(event, result.is_local), _errors(_stated_errors(result.events).iloc[0])
    sentences = [
        tr(
            "The event began at {time}, at {place}, at a depth of {depth} km.",
            time=time,
            place=place,
            depth=depth,
        ),
        tr("Its errors, at 90 % confidence, are {errors}.", errors=errors)
        if errors
        else tr("No errors could be given for it."),
    ]
    if round(event.get("total_error_km", 0), 1) > round(event.get("ellipse_major_km", math.nan), 1):
        sentences[-1] += " " + tr(
            "Including the checks, the total error of the epicentre is {km} km.",
            km=_size(event["total_error_km"]),
        )
    if text(event.get("quality")) in _GRADES:
        grade, why = translate_note(event["quality"]), translate_note(text(event["quality_reason"]))
        sentences.append(
            tr(
                "Its quality is {grade} (on the scale excellent, good, fair, poor): {why}.",
                grade=grade,
                why=why,
            )
        )
    sentences += _sizes(event)
    doubts = [remark] if remark else []
    if event["depth_method"] in rows.UNMEASURED:
        doubts.append(tr(rows.UNMEASURED[event["depth_method"]]))
    used = rows.of_event(result.arrivals, event["event_id"])["used"]
    if not used.all():
        doubts.append(tr("Picks that were not used: {n:,} of {total:,}.", n=(~used).sum(), total=len(used)))
    return Answer(sentences, doubts)


def _sizes(event: pd.Series) -> list[str]:
    said = []
    if pd.notna(event.get("magnitude")):
        said.append(tr("The input gives it the magnitude {size}.", size=_magnitude(event)))
    if pd.notna(event.get("ml")):
        said.append(
            tr(
                "Its amplitudes give a local magnitude of ML {ml} at this hypocentre.",
                ml=number(event["ml"], 1),
            )
        )
    return [" ".join(said)] if said else []


def _magnitude(event: pd.Series) -> str:
    if pd.isna(event["magnitude"]):
        return f"ML {number(event['ml'], 1)}"
    return f"{event['magnitude_type'] or 'M'} {number(event['magnitude'], 1)}"


def _of_catalogue(result: Result) -> Answer:
    events, sentences, doubts = rows.located(result), [], []
    if n := len(result.events) - len(events):
        doubts.append(tr("Events that were not located: {n:,}.", n=n))
    if events.empty:
        return Answer([], doubts)
    first, last = map(_time, events["time_s" if result.in_seconds else "time"].agg(["min", "max"]))
    least, most = (number(km, 1) for km in events["depth_km"].agg(["min", "max"]))
    sentences.append(
        tr(
            "The origin times are from {first} to {last}, and the depths are from {least} to {most} km.",
            first=first,
            last=last,
            least=least,
            most=most,
        )
    )
    if (sizes := size_of(events)).notna().any():
        largest = events.loc[sizes.idxmax()]
        when = _time(largest["time_s" if result.in_seconds else "time"])
        sentences.append(tr("The largest is {size}, at {time}.", size=_magnitude(largest), time=when))
    if rows.is_relocation(result):
        relocation = _of_relocation(result)
        sentences, doubts = sentences + relocation.sentences, doubts + relocation.doubts
    if errors := _errors(_stated_errors(events).dropna(axis=1, how="all").median().reindex(_ERRORS)):
        sentences.append(
            tr("The median absolute errors, at 90 % confidence, are {errors}.", errors=errors)
            if rows.is_relocation(result)
            else tr("The median errors, at 90 % confidence, are {errors}.", errors=errors)
        )
    graded = events["quality"].value_counts() if "quality" in events else {}
    if counts := [f"{translate_note(grade)} {graded[grade]:,}" for grade in _GRADES if graded.get(grade)]:
        sentences.append(tr("Quality grades: {counts}.", counts=_joined(counts)))
    if n := graded.get("poor", 0):
        doubts.append(tr("Events graded poor, which you should check before you use them: {n:,}.", n=n))
    if n := events["depth_method"].isin(rows.UNMEASURED).sum():
        doubts.append(
            tr("Events whose depth is fixed or not resolved by their own picks: {n:,}.", n=n)
            if rows.is_relocation(result)
            else tr("Events whose depth is fixed or not resolved: {n:,}.", n=n)
        )
    return Answer(sentences, doubts)


def _of_relocation(result: Result) -> Answer:
    events, doubts = clusters.relocated(result), []
    if n := result.n_located - len(events):
        doubts.append(tr("Events with no neighbours, which keep their starting locations: {n:,}.", n=n))
    if events.empty:
        return Answer([tr("No event was relocated.")], doubts)
    main, n_clusters = clusters.largest(events), events["cluster"].nunique()
    sentences = [
        tr("{n:,} were relocated by double differences, as one cluster.", n=len(events))
        if n_clusters == 1
        else tr(
            "{n:,} were relocated by double differences, in {clusters:,} clusters; the largest has {most:,}.",
            n=len(events),
            clusters=n_clusters,
            most=len(main),
        )
    ]
    if n_clusters > 1:
        doubts.append(tr("Between events of different clusters, only the absolute errors apply."))
    for is_correlation, times in (
        result._relocation.residuals.groupby("is_correlation") if result._relocation else ()
    ):
        before, after = (_size(1000 * times[name].abs().median()) for name in ("before_s", "after_s"))
        said = (
            tr(
                "The median residual of the cross-correlation times went from {before} to {after} ms.",
                before=before,
                after=after,
            )
            if is_correlation
            else tr(
                "The median residual of the picks' differential times went from {before} to {after} ms.",
                before=before,
                after=after,
            )
        )
        sentences.append(said)
    if len(main) >= clusters.FEWEST_FOR_PLANE:
        sentences.append(clusters.plane_of(main).described())
    if errors := clusters.errors_in_words(events):
        sentences.append(
            tr(
                "The median relative errors within a cluster, at 90 % confidence, are {errors}.",
                errors=errors,
            )
        )
    return Answer(sentences, doubts)


def _stated_errors(events: pd.DataFrame) -> pd.DataFrame:
    """A depth that was not measured has none."""
    errors = events.reindex(columns=_ERRORS).astype(float)
    return errors.assign(
        depth_error_km=errors["depth_error_km"].mask(events["depth_method"].isin(rows.UNMEASURED))
    )


def _errors(errors: pd.Series) -> str:
    epicentre_km, depth_km, time_s = errors
    said = (
        tr("{km} km for the epicentre", km=_size(epicentre_km)),
        tr("{km} km for the depth", km=_size(depth_km)),
        tr("{s} s for the origin time", s=_size(time_s)),
    )
    return _joined([words for words, error in zip(said, errors, strict=True) if pd.notna(error)])


def _size(error: float) -> str:
    """With two figures at least, so that a small error never reads as none."""
    return number(error, sum(error < limit for limit in (10, 1, 0.1, 0.01)))


def _joined(parts: list[str]) -> str:
    return (", " if active_language() == "en" else "，").join(parts)


def _time(time: Any) -> str:
    return f"{text(time)} UTC" if isinstance(time, pd.Timestamp) else f"{number(time, 2)} s"


def _place(event: pd.Series, is_local: bool) -> str:
    if is_local:
        return f"x = {number(event['x_km'], 3)} km, y = {number(event['y_km'], 3)} km"
    north, east = event["latitude"], event["longitude"]
    return f"{abs(north):.4f}° {'S' if north < 0 else 'N'} {abs(east):.4f}° {'W' if east < 0 else 'E'}"
