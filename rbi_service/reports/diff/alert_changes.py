"""The alerts and failed checks that are raised or cleared between two runs."""

from collections.abc import Collection, Sequence
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.engine.site.findings import Finding, list_valve_findings
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.warnings import read_warning_catalogue

_CHECK_KEY_COLUMNS = ["tag", "code", "subject"]


class AlertChanges(TypedDict):
    raised: Annotated[list[str], "The codes of the alerts that only the later result has."]
    cleared: Annotated[list[str], "The codes of the alerts that only the earlier result has."]


class CheckChanges(TypedDict):
    raised: Annotated[list[Finding], "The checks that only the later result fails."]
    cleared: Annotated[list[Finding], "The checks that only the earlier result fails."]


def _filter_alert_codes(warnings: Collection[str] | None) -> list[str]:
    """Keep the alert codes in `warnings`. A stored run may contain a code that is not in the catalogue."""
    return [
        code
        for code in warnings or ()
        if code in read_warning_catalogue() and read_warning_catalogue()[code].kind == "alert"
    ]


def compare_alerts(before: Sequence[str] | None, after: Sequence[str] | None) -> AlertChanges:
    """Compare one item's warning codes. An added or removed item has None on one side, and raises or clears nothing.

    >>> compare_alerts(["AGE_ASSUMED", "OVERDUE"], ["VALVE_CHECK_FAILED"])
    {'raised': ['VALVE_CHECK_FAILED'], 'cleared': ['OVERDUE']}
    """
    if before is None or after is None:
        return AlertChanges(raised=[], cleared=[])
    return AlertChanges(
        raised=[code for code in _filter_alert_codes(after) if code not in before],
        cleared=[code for code in _filter_alert_codes(before) if code not in after],
    )


def has_different_alerts(before: pd.Series, after: pd.Series) -> Bools:
    """Compare the alerts in two columns of joined warning codes, row by row.

    >>> has_different_alerts(pd.Series(["AGE_ASSUMED;OVERDUE", ""]), pd.Series(["OVERDUE", "OVERDUE"])).tolist()
    [False, True]
    """
    codes, unique_texts = pd.factorize(pd.concat([before, after]).fillna(""))
    alerts = pd.Series(
        [ITEM_SEPARATOR.join(sorted(_filter_alert_codes(text.split(ITEM_SEPARATOR)))) for text in unique_texts],
        dtype="str",
    )
    codes_before, codes_after = np.split(pd.factorize(alerts)[0][codes], [len(before)])
    return np.not_equal(codes_before, codes_after)


def subtract_failed_checks(checks: pd.DataFrame, other_checks: pd.DataFrame) -> pd.DataFrame:
    """Return the `checks` that are not in `other_checks`. Both have the columns of `VALVE_CHECKS`."""
    check_keys, other_keys = (pd.MultiIndex.from_frame(rows[_CHECK_KEY_COLUMNS]) for rows in (checks, other_checks))
    return checks[~check_keys.isin(other_keys)]


def group_valve_findings(checks: pd.DataFrame, tags: pd.Series) -> dict[str, list[Finding]]:
    """Convert the `VALVE_CHECKS` rows in `checks` for `tags` to findings, keyed by tag."""
    findings_by_tag: dict[str, list[Finding]] = {}
    for finding in list_valve_findings(checks[is_text_in(checks["tag"], tags)]):
        findings_by_tag.setdefault(finding["name"], []).append(finding)
    return findings_by_tag
