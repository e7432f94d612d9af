"""A site's plot plan: the background image of its map, georeferenced by two known points. No result depends on it."""

import io
from dataclasses import dataclass, replace
from typing import Annotated, TypedDict

from rbi_service.context import Context
from rbi_service.errors import NotFoundError
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.identity import X_COORDINATE, Y_COORDINATE
from rbi_service.schema.validation.documents import parse_document
from rbi_service.schema.validation.limits import build_too_large_error
from rbi_service.services.save_result import SaveResult
from rbi_service.services.sites import sites
from rbi_service.store import digests
from rbi_service.store.queries import plot_plans
from rbi_service.store.queries.plot_plans import StoredPlotPlan

MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS = 10 * 2**20, 40_000_000
IMAGE_LIMITS_TEXT = (
    f"a PNG or JPEG of at most {MAX_IMAGE_BYTES // 2**20} MiB and {MAX_IMAGE_PIXELS // 10**6} million pixels"
)
MIN_SEPARATION_PX, MIN_SEPARATION_M = 10, 1
_EXIF_ORIENTATION, _TRANSPOSED_ORIENTATIONS = 274, (5, 6, 7, 8)

POINT_FIELDS = (
    Column("x_px", "number", "Pixels from the picture's left edge.", required=True, at_least=0),
    Column("y_px", "number", "Pixels from its top edge.", required=True, at_least=0),
    replace(X_COORDINATE, required=True),
    replace(Y_COORDINATE, required=True),
)
POINTS_FIELD = Column(
    "points",
    "list",
    "Two points, each with its position in the picture and on the site.",
    required=True,
    fields=POINT_FIELDS,
    max_items=2,
)


class PlotPlan(TypedDict):
    media_type: str
    width_px: int
    height_px: int
    digest: Annotated[str, "It changes with the picture."]
    points: list[Record]


@dataclass(frozen=True)
class ImageTransform:
    """A similarity transform (translation, rotation and uniform scale) from image pixels to site coordinates.

    The fields are complex numbers. The site's y axis is negated, so that it points down as in an image.
    """

    corner_m: complex
    metres_per_pixel: complex

    def to_site_coordinates_m(self, x_px: float, y_px: float) -> tuple[float, float]:
        point = self.corner_m + self.metres_per_pixel * complex(x_px, y_px)
        return point.real, -point.imag


def _get_image_position_px(point: Record) -> complex:
    return complex(point["x_px"], point["y_px"])


def _get_site_position_m(point: Record) -> complex:
    return complex(point["x_m"], -point["y_m"])


def build_image_transform(first_point: Record, second_point: Record) -> ImageTransform:
    """Build the transform that maps the pixel coordinates of both points to their site coordinates.

    >>> a, b = {"x_px": 0, "y_px": 100, "x_m": 0, "y_m": 0}, {"x_px": 100, "y_px": 100, "x_m": 0, "y_m": 50}
    >>> build_image_transform(a, b).to_site_coordinates_m(100, 0)
    (-50.0, 50.0)
    """
    first_px, second_px = _get_image_position_px(first_point), _get_image_position_px(second_point)
    first_m, second_m = _get_site_position_m(first_point), _get_site_position_m(second_point)
    scale = (second_m - first_m) / (second_px - first_px)
    return ImageTransform(corner_m=first_m - scale * first_px, metres_per_pixel=scale)


def _parse_image(content: bytes) -> StoredPlotPlan:
    """Validate the PNG or JPEG in `content`, and return its metadata as a plot plan with no points."""
    from PIL import Image

    remedy = "Save it at a lower resolution."
    pixel_limit_error = build_too_large_error("The picture's size", f"{MAX_IMAGE_PIXELS:,} pixels", remedy)
    if len(content) > MAX_IMAGE_BYTES:
        raise build_too_large_error("The picture's size", f"{MAX_IMAGE_BYTES // 2**20} MiB", remedy)
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as image:
            width, height = image.size
            if width * height <= MAX_IMAGE_PIXELS:
                image.load()
                # A browser applies the EXIF orientation, and the user picks the points on the displayed image.
                if image.getexif().get(_EXIF_ORIENTATION) in _TRANSPOSED_ORIENTATIONS:
                    width, height = height, width
            media_type = "image/png" if image.format == "PNG" else "image/jpeg"
    except Image.DecompressionBombError:
        raise pixel_limit_error from None
    except (OSError, SyntaxError, ValueError):
        message = "This file is not a PNG or JPEG image, or it is damaged. Export the plot plan as one of those."
        raise InputError.from_field("file", "INVALID_VALUE", message) from None
    if width * height > MAX_IMAGE_PIXELS:
        raise pixel_limit_error
    digest = digests.compute_content_digest(content)
    return {"media_type": media_type, "width_px": width, "height_px": height, "digest": digest, "document": []}


def find_plot_plan(context: Context, site_name: str) -> PlotPlan | None:
    stored_plan = plot_plans.load_plot_plan_row(context.store, sites.get_site_id(context, site_name))
    if stored_plan is None:
        return None
    return {
        "media_type": stored_plan["media_type"],
        "width_px": stored_plan["width_px"],
        "height_px": stored_plan["height_px"],
        "digest": stored_plan["digest"],
        "points": stored_plan["document"],
    }


def get_plot_plan(context: Context, site_name: str) -> PlotPlan:
    if (plan := find_plot_plan(context, site_name)) is None:
        raise NotFoundError(f'Site "{site_name}" has no plot plan. Upload {IMAGE_LIMITS_TEXT}.')
    return plan


def get_plot_plan_image(context: Context, site_name: str) -> tuple[bytes, PlotPlan]:
    with context.store.read_transaction():
        plan = get_plot_plan(context, site_name)
        return plot_plans.load_plot_plan_image(context.store, sites.get_site_id(context, site_name)), plan


def save_plot_plan_image(context: Context, site_name: str, content: bytes) -> SaveResult[PlotPlan]:
    """Save the image. One with the same dimensions as the previous is treated as a redraft, and retains its points."""
    sites.get_stored_site(context, site_name)
    plan = _parse_image(content)
    with context.store.write_transaction():
        previous_plan = find_plot_plan(context, site_name)
        if (
            previous_plan
            and previous_plan["width_px"] == plan["width_px"]
            and previous_plan["height_px"] == plan["height_px"]
        ):
            plan["document"] = previous_plan["points"]
        plot_plans.save_plot_plan_row(context.store, sites.get_site_id(context, site_name), plan, content)
        context.record_audit_entry("plot_plan.put", site_name, None, media_type=plan["media_type"], bytes=len(content))
        return SaveResult(get_plot_plan(context, site_name), is_new=previous_plan is None)


def _validate_points(points: list[Record], plan: PlotPlan) -> None:
    if len(points) != POINTS_FIELD.max_items:
        raise InputError.from_field("points", "MISSING_VALUE", "Give two points, each in the picture and on the site.")
    if any(point["x_px"] > plan["width_px"] or point["y_px"] > plan["height_px"] for point in points):
        message = f"A point is outside the picture, which is {plan['width_px']} by {plan['height_px']} pixels."
        raise InputError.from_field("points", "OUT_OF_RANGE", f"{message} Pick one within it.")
    first_point, second_point = points
    separation_px = abs(_get_image_position_px(first_point) - _get_image_position_px(second_point))
    separation_m = abs(_get_site_position_m(first_point) - _get_site_position_m(second_point))
    if separation_px < MIN_SEPARATION_PX or separation_m < MIN_SEPARATION_M:
        message = "The two points are too close together to give a scale. Pick two that lie far apart."
        raise InputError.from_field("points", "INCONSISTENT", message)


def save_plot_plan_points(context: Context, site_name: str, document: object) -> PlotPlan:
    points = parse_document((POINTS_FIELD,), document)["points"]
    with context.store.write_transaction():
        _validate_points(points, get_plot_plan(context, site_name))
        plot_plans.update_plot_plan_points(context.store, sites.get_site_id(context, site_name), points)
        context.record_audit_entry("plot_plan.place", site_name, None, points=points)
        return get_plot_plan(context, site_name)


def delete_plot_plan(context: Context, site_name: str) -> None:
    with context.store.write_transaction():
        get_plot_plan(context, site_name)
        plot_plans.delete_plot_plan_row(context.store, sites.get_site_id(context, site_name))
        context.record_audit_entry("plot_plan.delete", site_name, None)
