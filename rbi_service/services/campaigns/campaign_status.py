"""The status of a campaign's frozen items, derived from the site's current data."""

from collections.abc import Set
from datetime import date
from threading import Lock

import pandas as pd
import pyarrow as pa
from cachetools import LRUCache, cached

from rbi_service.engine.campaign.new_work import HISTORY_TABLES, RUN_HISTORY_COLUMNS
from rbi_service.engine.campaign.progress import CampaignHistories, assess_campaign_progress
from rbi_service.engine.campaign.wall_readings import WALL_COLUMNS
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.schema.core.comparison import find_text_indices, is_text_in, take_rows_or_blank
from rbi_service.schema.core.records import to_arrow_table, to_pandas_frame
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, ROW_ID
from rbi_service.schema.results.campaigns import CAMPAIGN_ITEMS, WORK_LIST
from rbi_service.schema.results.run import RESULTS
from rbi_service.schema.validation.settings import get_local_date
from rbi_service.services.campaigns.campaign_register import load_active_tags, load_effective_components
from rbi_service.services.campaigns.campaigns import SolvedCampaign
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.queries import campaigns as stored_campaigns
from rbi_service.store.queries.campaigns import Deferral


@cached(LRUCache(32), key=lambda campaign: (campaign.row["job_id"], campaign.site["revision"]), lock=Lock())
def load_removed_tags(campaign: SolvedCampaign) -> Set[str]:
    """Load the tags that the campaign's run assessed and that have since been deleted or retired."""
    store = campaign.context.store
    assessed_tags = table_loading.load_table_column(store, campaign.owner, RESULTS.name, "tag")
    return frozenset(
        assessed_tags[~is_text_in(assessed_tags, load_active_tags(store, FrameOwner(campaign.site["id"])))]
    )


def _load_histories(campaign: SolvedCampaign, today: date) -> CampaignHistories:
    store, site_owner = campaign.context.store, FrameOwner(campaign.site["id"])
    columns_by_table = {
        table.name: {ROW_ID.name, *table.columns_by_name} - {"note", DEFAULTED_COLUMN.name} for table in HISTORY_TABLES
    }
    return CampaignHistories(
        current_tables={
            table_name: table_loading.load_table(store, site_owner, table_name, columns)
            for table_name, columns in columns_by_table.items()
        },
        today=parse_epoch_day(today.isoformat()),
        run_tables={
            table_name: table_loading.load_table(store, campaign.owner, table_name, RUN_HISTORY_COLUMNS)
            for table_name in columns_by_table
        },
        run_day=parse_epoch_day(campaign.settings["rbi_date"]),
    )


def _load_wall_columns(campaign: SolvedCampaign, tags: pd.Series) -> pd.DataFrame:
    """Load the current wall columns of `tags`. For a deleted component, use the campaign's frozen values."""
    owners = (FrameOwner(campaign.site["id"]), campaign.owner)
    rows = pd.concat([load_effective_components(campaign.context.store, owner, *WALL_COLUMNS) for owner in owners])
    return take_rows_or_blank(rows[list(WALL_COLUMNS)], find_text_indices(rows["tag"], tags))


def _build_cache_key(campaign: SolvedCampaign, deferrals: list[Deferral], today: date) -> tuple[object, ...]:
    return campaign.row["job_id"], campaign.site["revision"], repr(deferrals), today


@cached(LRUCache(2**28, getsizeof=lambda rows: rows.nbytes + 10_000), key=_build_cache_key, lock=Lock())
def _build_items_with_status(campaign: SolvedCampaign, deferrals: list[Deferral], today: date) -> pa.Table:
    items = to_pandas_frame(campaign.load_frame(CAMPAIGN_ITEMS.name))
    tags, deferral_columns = items["tag"], list(Deferral.__annotations__)
    deferral_rows = pd.DataFrame(deferrals, columns=deferral_columns).astype(
        {name: WORK_LIST[name].dtype for name in deferral_columns}
    )
    in_register_mask = ~is_text_in(tags, pd.Series(list(load_removed_tags(campaign)), dtype="str"))
    progress_inputs = items.assign(
        is_deferred=is_text_in(tags, deferral_rows["tag"]),
        in_register=in_register_mask,
        **_load_wall_columns(campaign, tags),
    )
    progress = assess_campaign_progress(progress_inputs, _load_histories(campaign, today))
    # The deferral of a removed item adds no risk. It remains stored, in case the item is restored.
    item_deferrals = take_rows_or_blank(
        deferral_rows.drop(columns="tag"), find_text_indices(deferral_rows["tag"], tags.where(in_register_mask))
    )
    return to_arrow_table(items.assign(**progress, in_register=in_register_mask, **item_deferrals)).combine_chunks()


def load_items_with_status(campaign: SolvedCampaign) -> pa.Table:
    """Load the campaign's items, which never change, each with a status derived from the site's current data."""
    deferrals = stored_campaigns.load_deferrals(campaign.context.store, campaign.row)
    return _build_items_with_status(campaign, deferrals, get_local_date(campaign.site["settings"]))
