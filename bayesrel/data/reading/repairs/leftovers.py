"""Columns that the reading of a log leaves unused. One that could change the events is never passed over."""

import re

import numpy as np

from bayesrel.data.reading.advice import Trial
from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.columns.behaviour import amounts, is_label, is_whole, varies_within
from bayesrel.data.reading.columns.codes import codes_of, is_varied
from bayesrel.data.reading.columns.log_headers import headed
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.event_columns import LogColumns
from bayesrel.data.reading.tables.cells import Column
from bayesrel.data.vocabulary import COUNT_HINT, NO, YES, fold, is_position, name_key

MAX_TYPES = 12
MAX_OFFERED = 4
_OUT_OF_SERVICE = re.compile(r"\b(?:scrapped|retired|decommissioned|sold|disposed|out of service|in store)\b")
_INSTALLED = {"installed", "installation", "commissioned", "baujahr"}
_KIND_WORDS = {"type", "typ", "kind", "art", "class", "category"}


def account_for_log(roles: Roles, found: LogColumns, assets: Assets) -> None:
    """Stop or warn wherever an unused column could be the order type, the asset, a count or a date."""
    for column in list(roles.free):
        has_no_type = found.type is None and found.count is None and "status" not in roles.given
        if has_no_type and _could_be_type(column, assets):
            _doubt_type(roles, found, column)
        elif found.count is None and "count" not in roles.given and _could_count(column):
            message = f"Each row is read as one event, but {quoted(column.name)} may count failures."
            roles.doubt(False, message, [{"count": column.name}], [column])
    account_for_assets(roles, found.asset, assets)
    _check_part_names(roles, found.part)


def account_for_assets(roles: Roles, asset: Column | None, assets: Assets) -> None:
    """Warn of unused columns that may name the assets, tell two apart, or date their installation."""
    stacked = roles.table.stacked
    for column in roles.free:
        name = quoted(column.name)
        if asset is None and "asset" not in roles.given and is_label(column):
            message = f"All rows are read as one asset's, but {name} may name the assets."
            roles.doubt(False, message, [{"asset": column.name}], [column])
        elif (open_roles := _undated_ends(roles)) and _dates_the_assets(column, assets):
            message = f"{name} has one date for each asset, and may be its installation or its retirement."
            roles.doubt(False, message, [{role: column.name} for role in open_roles], [column])
    for column in (c for c in roles.kept if c.is_joined and c not in roles.other):
        if doubt := _unused_in_register(roles, column):
            roles.doubt(False, f"{quoted(column.name)} {doubt}.", [], [column])
    is_unsettled = stacked and stacked is not asset and not {"site", "asset"} & roles.given.keys()
    if stacked and is_unsettled and stacked not in roles.other and varies_within(stacked, assets.index):
        role = "asset" if asset is None else "site"
        message = f"An asset's rows in every {stacked.name} are read as one history, but may be of several."
        roles.doubt(False, message, [{role: stacked.name}], [stacked])


def _undated_ends(roles: Roles) -> list[str]:
    return [role for role in ("start", "end") if role not in roles.used and role not in roles.given]


def _unused_in_register(roles: Roles, column: Column) -> str | None:
    """Say what a register's column seems to hold, if it is something that only counts in another form."""
    words = set(column.key.split())
    if column in roles.used.values():
        return None
    if (
        column.kind == "text"
        and "end" in _undated_ends(roles)
        and _OUT_OF_SERVICE.search(fold(" ".join(column.sample)))
    ):
        return (
            "seems to mark assets out of service, which count as running until a column 'Retired' dates that"
        )
    if "start" in _undated_ends(roles) and words & _INSTALLED:
        return "seems to date the assets' installation, which is used only as whole dates, under 'Installed'"
    if _could_count(column):
        return "seems to count an asset's parts, but each has one until a column 'Position' tells them apart"
    return None


def _check_part_names(roles: Roles, part: Column | None) -> None:
    if part is None or part in roles.other:
        return
    names = {name_key(text) for text in part.distinct[1] if text}
    pieces = {text: re.split(r"\s*(?:[+&,;/]| and )\s*", text) for text in part.distinct[1]}
    if several := [
        text for text, own in pieces.items() if len(own) > 1 and names.issuperset(map(name_key, own))
    ]:
        roles.options.warn(
            f"{listed(several)} under {quoted(part.name)} counts as a part of its own, and renews no other; "
            "give each part that was renewed its own row."
        )


def _dates_the_assets(column: Column, assets: Assets) -> bool:
    if column.kind != "dates" or varies_within(column, assets.index):
        return False
    return column.is_joined or bool(np.bincount(assets.index[~column.is_blank]).max() > 1)


def _could_be_type(column: Column, assets: Assets) -> bool:
    """Say whether a column has a few codes that differ between an asset's orders."""
    if column.kind not in ("text", "numbers") or is_varied(column) or headed([column], "site"):
        return False
    if is_position(column.header):
        return False
    if column.role in ("money", "mode", "time") or (column.role == "event" and column.kind == "text"):
        return False  # under "failure", the words say what failed
    codes = [each for each in codes_of(column) if each]
    are_few = len(codes) <= MAX_TYPES and len(codes) < int(np.sum(~column.is_blank))
    return are_few and all(len(each.split()) <= 3 for each in codes) and varies_within(column, assets.index)


def _doubt_type(roles: Roles, found: LogColumns, column: Column) -> None:
    texts = [text for text in dict.fromkeys(column.distinct[1]) if text]
    are_codes = all(re.fullmatch(r"[A-Z]{2,4}\d{0,2}|[A-Z]\d\d?", text) for text in texts)
    codes = set(codes_of(column))
    are_flags = codes <= YES | NO | {""} and not codes <= YES
    is_sure = are_codes or are_flags or bool(_KIND_WORDS.intersection(column.key.split()))
    trials: list[Trial] = [{"status": column.name, "failed": text} for text in texts[:MAX_OFFERED]]
    if found.asset is None:
        trials.insert(0, {"asset": column.name})
    message = (
        f"Every order would be read as a failure, but {quoted(column.name)} holds {listed(texts)}, and may "
        f"be the order type; give the failures' codes with {flag('failed')}."
    )
    roles.doubt(is_sure, message, trials, [column])


def _could_count(column: Column) -> bool:
    values = amounts(column)
    if values is None or not column.header or not COUNT_HINT.search(column.key):
        return False
    return is_whole(np.nan_to_num(values)) and bool(np.any(values > 1))
