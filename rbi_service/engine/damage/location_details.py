"""Builds the details of each of one component's series, for its page."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, TypedDict

import numpy as np

from rbi_service.arrays import Floats, scatter_to_rows
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.history.credit import MAX_EXAMINATION_DAYS
from rbi_service.engine.damage.history.reading_status import ReadingStatus
from rbi_service.engine.damage.history.readings import compute_corrosion_rate_mm_y, is_at_or_below
from rbi_service.engine.damage.history.series import WallHistory
from rbi_service.engine.damage.wall_life import compute_binding_minimum_mm, compute_remaining_life_y, get_series_loss
from rbi_service.engine.dates import format_iso_date
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.inputs.damage import WALL_MECHANISMS


class WallPoint(TypedDict):
    date: IsoDate
    thickness_mm: float


class SetAside(WallPoint):
    reason: Annotated[Literal["scatter", "wall_grew"], "Both are thicker than an earlier reading; the second by much."]


class LocationDetail(TypedDict):
    name: Annotated[str | None, "Null for the unnamed location."]
    mechanism: str
    governs: Annotated[bool, "Of its mechanism's series, it is furthest below its minimum, or else reaches it first."]
    nominal_thickness_mm: float | None
    min_thickness_mm: float | None
    thickness_mm: Annotated[float | None, "The newest reading that was kept."]
    date: IsoDate | None
    corrosion_rate_mm_y: Annotated[float | None, "The rate used."]
    long_term_rate_mm_y: float | None
    short_term_rate_mm_y: float | None
    damage_factor: float | None
    remaining_life_y: float | None
    end_date: Annotated[IsoDate | None, "When its rate brings it to its minimum."]
    renewed: Annotated[bool, "The location itself was renewed, on the date of its origin."]
    origin: Annotated[WallPoint | None, "The wall as furnished or renewed, if that is known."]
    readings: Annotated[list[WallPoint], "Those that were kept: the thinnest of each date."]
    set_aside: list[SetAside]
    dates_missed: Annotated[list[IsoDate], "Later surveys that did not read it."]


# The day number of 9999-12-31, the last date that can be formatted.
_MAX_ISO_DAY = 2_932_896


def _to_finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _format_date_or_none(day: float) -> str | None:
    return format_iso_date(day) if day <= _MAX_ISO_DAY else None


def _list_readings(wall_history: WallHistory, generation_index: int, status: ReadingStatus) -> list[WallPoint]:
    reading_slice = slice(
        *np.searchsorted(wall_history.readings.generation_index, [generation_index, generation_index + 1])
    )
    has_status = wall_history.readings.status[reading_slice] == status
    days = wall_history.readings.reading.day[reading_slice][has_status]
    thicknesses_mm = wall_history.readings.reading.thickness_mm[reading_slice][has_status]
    return [
        WallPoint(date=format_iso_date(day), thickness_mm=float(thickness_mm))
        for day, thickness_mm in zip(days, thicknesses_mm, strict=True)
    ]


def _list_excluded_readings(wall_history: WallHistory, generation_index: int) -> list[SetAside]:
    scatter_readings = (
        SetAside(**point, reason="scatter")
        for point in _list_readings(wall_history, generation_index, ReadingStatus.SCATTER)
    )
    grown_readings = (
        SetAside(**point, reason="wall_grew")
        for point in _list_readings(wall_history, generation_index, ReadingStatus.WALL_GREW)
    )
    return sorted((*scatter_readings, *grown_readings), key=lambda point: point["date"])


def _iterate_mechanism_details(assessment: DamageAssessment, mechanism: str) -> Iterator[LocationDetail]:
    history, loss = assessment.inputs.history, get_series_loss(assessment.damage, mechanism)
    wall_history, today = history.wall_histories[mechanism], history.today
    series = wall_history.series
    rate_points = wall_history.series.rate_points
    origin = wall_history.series.generation.origin

    def expand_to_all_series(active_values: Floats) -> Floats:
        return scatter_to_rows(active_values, loss.active_series.series_indices, len(series.generation_index))

    minimum_mm = compute_binding_minimum_mm(assessment.inputs, series, assessment.wall_life.has_wall_loss)
    rate_mm_y = expand_to_all_series(loss.active_series.loss_parameters.rate_mm_y)
    df = expand_to_all_series(loss.active_series.compute_series_df(today))
    end_day = expand_to_all_series(loss.active_series.compute_limit_day(loss.active_series.minimum_mm))
    life_y = np.where(is_at_or_below(series.min_reading_mm, minimum_mm), 0, compute_remaining_life_y(end_day, today))
    long_term_mm_y = compute_corrosion_rate_mm_y(rate_points.long_term_start, rate_points.latest)
    short_term_mm_y = compute_corrosion_rate_mm_y(rate_points.short_term_start, rate_points.latest)
    survey_days = wall_history.inspections.events.day[wall_history.inspections.has_reading]
    for series_index, generation_index in enumerate(series.generation_index.tolist()):
        origin_date = _format_date_or_none(origin.day[series_index])
        origin_mm = _to_finite_or_none(origin.thickness_mm[series_index])
        yield LocationDetail(
            name=history.cml_names[series.generation.cml_index[series_index]] or None,
            mechanism=mechanism,
            governs=series_index in loss.governing_indices,
            nominal_thickness_mm=_to_finite_or_none(series.generation.nominal_mm[series_index]),
            min_thickness_mm=_to_finite_or_none(minimum_mm[series_index]),
            thickness_mm=_to_finite_or_none(rate_points.latest.thickness_mm[series_index]),
            date=_format_date_or_none(rate_points.latest.day[series_index]),
            corrosion_rate_mm_y=_to_finite_or_none(rate_mm_y[series_index]),
            long_term_rate_mm_y=_to_finite_or_none(long_term_mm_y[series_index]),
            short_term_rate_mm_y=_to_finite_or_none(short_term_mm_y[series_index]),
            damage_factor=_to_finite_or_none(df[series_index]),
            remaining_life_y=_to_finite_or_none(life_y[series_index]),
            end_date=_format_date_or_none(end_day[series_index]),
            renewed=bool(series.generation.is_renewed[series_index]),
            origin=WallPoint(date=origin_date, thickness_mm=origin_mm) if origin_date and origin_mm else None,
            readings=_list_readings(wall_history, generation_index, ReadingStatus.RETAINED),
            set_aside=_list_excluded_readings(wall_history, generation_index),
            dates_missed=[
                format_iso_date(day)
                for day in survey_days[survey_days > series.last_reading_day[series_index] + MAX_EXAMINATION_DAYS]
            ],
        )


def list_location_details(assessment: DamageAssessment) -> list[LocationDetail]:
    """List the series of a single component, omitting those with neither a rate nor a reading."""
    all_details = (
        detail for mechanism in WALL_MECHANISMS for detail in _iterate_mechanism_details(assessment, mechanism)
    )
    return [
        detail
        for detail in all_details
        if detail["corrosion_rate_mm_y"] is not None or detail["readings"] or detail["set_aside"]
    ]
