"""Queries on plot plans: the background image of a site's map."""

from typing import TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.store import digests
from rbi_service.store.database import Store


class StoredPlotPlan(TypedDict):
    media_type: str
    width_px: int
    height_px: int
    digest: str
    document: list[Record]
    """The two calibration points; empty until the image has been calibrated."""


def load_plot_plan_row(store: Store, site_id: int) -> StoredPlotPlan | None:
    sql = "SELECT media_type, width_px, height_px, digest, document FROM plot_plans WHERE site_id = ?"
    plot_plan: StoredPlotPlan | None = store.fetch_row(sql, site_id)
    return plot_plan


def load_plot_plan_image(store: Store, site_id: int) -> bytes:
    row = store.fetch_row("SELECT digest, CAST(content AS BLOB) AS content FROM plot_plans WHERE site_id = ?", site_id)
    digests.verify_digest(digests.compute_content_digest(row["content"]), row["digest"], "the image of a plot plan")
    return bytes(row["content"])


def save_plot_plan_row(store: Store, site_id: int, plot_plan: StoredPlotPlan, content: bytes) -> None:
    with store.write_transaction():
        delete_plot_plan_row(store, site_id)
        store.insert_row("plot_plans", site_id=site_id, **plot_plan, content=content)


def update_plot_plan_points(store: Store, site_id: int, points: list[Record]) -> None:
    store.execute_write("UPDATE plot_plans SET document = ? WHERE site_id = ?", points, site_id)


def delete_plot_plan_row(store: Store, site_id: int) -> None:
    store.execute_write("DELETE FROM plot_plans WHERE site_id = ?", site_id)
