"""The asset of each row of a log or a wear sheet. A name may hold only within its site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading.columns.behaviour import varies_within
from bayesrel.data.reading.columns.log_headers import headed
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Floats, Mask, Texts
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import MISSING, SUMMARIES, fold, name_key

PLACEHOLDERS = {"unknown", "tbd", "tbc", "general", "misc", "various", "none", "other", "all", "unbekannt"}


@dataclass(frozen=True)
class Assets:
    """The assets' `names`, and each row's place among them."""

    index: NDArray[np.intp]
    names: Texts

    def grouped(self, values: Floats) -> "pd.api.typing.SeriesGroupBy":
        return pd.Series(values).groupby(self.index)

    def least(self, values: Floats) -> Floats:
        """Return each asset's smallest value; NaN if it has none."""
        return self.grouped(values).min().to_numpy()

    def any(self, rows: Mask) -> Mask:
        """Mark the assets that have any of these rows."""
        return np.bincount(self.index, rows, self.names.size) > 0

    def greatest(self, values: Floats) -> Floats:
        """Return each asset's largest value; NaN if it has none."""
        return self.grouped(values).max().to_numpy()


def read_assets(table: Table, column: Column | None) -> Assets:
    """Return the assets that a column names. Case and spacing do not part two."""
    if column is None:
        table.options.note("No column names an asset, so the rows are the history of one.")
        return Assets(np.zeros(len(table), np.intp), np.array(["1"], dtype=object))
    places, texts = _filled_down(column), column.distinct[1]
    is_blank = np.array([text.casefold() in MISSING for text in texts])[places]
    if table.listed is not None and not is_blank.all():  # a sheet of parts names no asset
        places = np.where(is_blank & table.listed, places[is_blank.argmin()], places)
        is_blank &= ~table.listed
    table.fault(is_blank, column, "names no asset")
    summaries = np.array([not text.isdigit() and fold(text) in SUMMARIES for text in texts])
    table.fault(summaries[places], column, "marks a summary, not an asset (delete the row)")
    keys = np.array(list(map(name_key, texts)), dtype=object)
    used, places = np.unique(places, return_inverse=True)
    _, first, same = np.unique(keys[used], return_index=True, return_inverse=True)
    names = np.array(texts, dtype=object)[used]
    table.options.note(f"The asset is {quoted(column.name)}.")
    if spellings := [name for name, own in zip(names, names[first][same], strict=True) if name != own]:
        table.options.note(f"Read {listed(spellings)} as other spellings of an asset's name.")
    if placeholders := [name for name in names[first] if name.casefold() in PLACEHOLDERS]:
        table.options.warn(
            f"{listed(placeholders)} under {quoted(column.name)} counts as an asset, in service all the "
            "time; if it is none, give its rows their true asset, or delete them."
        )
    return Assets(same[places], names[first])


def _filled_down(column: Column) -> NDArray[np.intp]:
    """Return each row's place among the column's texts. A merged name holds for the rows below it."""
    places, texts = column.distinct
    if not column.is_merged:
        return places
    named = np.array([bool(text) for text in texts])[places]
    return places[np.maximum.accumulate(np.where(named, np.arange(places.size), 0))]


def within_sites(roles: Roles, assets: Assets, clock: Floats) -> Assets:
    """Part the assets that share a name but are at two sites at once. `clock` is each row's date or age."""
    if "site" in roles.given:
        site = roles.given["site"]
        return assets if site is None else _by_site(roles.table, assets, site)
    for site in (c for c in headed(roles.free, "site") if varies_within(c, assets.index)):
        name = quoted(site.name)
        if _overlap_in_time(assets, site, clock):
            roles.options.warn(
                f"The same names stand under more than one {name}, and are read as different assets; if "
                f"that is right, say so with {flag('site')}, and if not, give it none.",
                [{"site": site.name}, {"site": "none"}],
            )
            return _by_site(roles.table, assets, site)
        roles.options.warn(
            f"A name under more than one {name} is read as one asset that was moved; if it is several, name "
            f"the column with {flag('site')}.",
            [{"site": site.name}],
        )
    return assets


def _overlap_in_time(assets: Assets, site: Column, clock: Floats) -> bool:
    known = ~site.is_blank & ~np.isnan(clock)
    spans = pd.Series(clock[known]).groupby([assets.index[known], site.labels[known]]).agg(["min", "max"])
    spans = spans.sort_values("min")
    return bool((spans["min"] <= spans["max"].groupby(level=0).shift()).any())


def _by_site(table: Table, assets: Assets, column: Column) -> Assets:
    places, texts = _filled_down(column), np.array(column.distinct[1], dtype=object)
    keys = np.array([name_key(text) or None for text in texts], dtype=object)
    site = pd.Series(pd.factorize(keys)[0][places]).replace(-1, np.nan)
    # A row with no site is at its asset's only one.
    own = site.groupby(assets.index)
    site = site.fillna(own.transform("first").where(own.transform("nunique") == 1))
    is_unplaced: Mask = (site.isna() & (own.transform("nunique") > 1)).to_numpy()
    table.fault(is_unplaced if table.listed is None else is_unplaced & ~table.listed, column, "names no site")
    site = site.fillna(own.transform("first")).fillna(-1).to_numpy(int)
    pairs, index = np.unique(np.column_stack([site, assets.index]), axis=0, return_inverse=True)
    spelled = pd.Series(texts).groupby(pd.factorize(keys)[0]).first()
    names = [f"{spelled[s]}/{assets.names[a]}" if s >= 0 else assets.names[a] for s, a in pairs]
    table.options.note(f"An asset's name holds within its {quoted(column.name)}.")
    return Assets(index.ravel(), np.array(names, dtype=object))
