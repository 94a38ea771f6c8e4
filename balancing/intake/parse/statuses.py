"""Rows that do not stand: those with a status such as Rejected, and bills that were cancelled."""

import re
from collections import defaultdict

import polars as pl
from polars import col

from balancing.intake.core.findings import Findings, Row
from balancing.intake.detect.headings import Heading
from balancing.intake.map.layout import Layout
from balancing.intake.map.ranges import CONTRACT
from balancing.intake.parse.body import keep_rows

STATUS = "row status"  # a column, of these or null:
VOID, CANCELLED, REVERSAL, REBILL = "void", "cancelled", "reversal", "rebill"
UNSURE, STANDS = "unsure", "stands"
_WORDS = {
    REBILL: r"re ?-?bill\w*|corrected|correction|revised|replacement|reissued?",
    REVERSAL: r"cancel|cancell?ation|reversal|reverse|cxl|cncl|canc",
    CANCELLED: r"cancell?ed|void(ed)?|reversed|deleted?|withdrawn|rescinded|retracted",
    VOID: r"rej|reject(ed)?|denied|declined|refused|failed|invalid|superseded|replaced|error|bad|"
    r"(not|un) ?-?(confirmed|scheduled|accepted|approved)|disapproved|obsolete|duplicate",
    UNSURE: r"pending|draft|proposed|tentative|on hold|held|hold|waiting|awaiting|requested|test|"
    r"inactive|expired|missing|suspect|forecast|planned|cut|[rxvdcpn]",
    STANDS: r"confirm\w*|conf|sched\w*|accept\w*|approved|active|ok|okay|valid\w*|final\w*|actual|"
    r"bill(ed)?|posted|complete\w*|(un)?paid|open|closed|orig\w*|normal|regular|verified|allocated|"
    r"delivered|nominated|submitted|processed|success\w*|good|measured|read|est\w*|issued|sent|"
    r"current|new|invoiced?|settled|published|firm|flowed|received|due|overdue|passed|prelim\w*|"
    r"provisional|in force|in effect|enrolled|executed|yes|true|[aey]",
}
_STATUS_WORDS = {"status", "stat", "sts", "disposition"}
_OF_ANOTHER = {"meter", "account", "acct", "customer", "payment", "service", "contract", "pool"}
_OF_PAPERS = {"invoice", "billing", "ticket", "review", "paid"}
_YES, _NO = r"(?i)^(y|yes|true|t|x|-?1)$", r"(?i)^(n|no|false|f|0)$"
_SIGNS = r"(?i)^\s*[-(\u2212]|(-|cr)\s*$"
_MOST_KINDS = 200


def statuses_in(found: Heading, spellings: pl.Series) -> dict[str, str]:
    """What a column's cells say of their rows. It is empty for a column that says nothing."""
    words = set(found.phrase)
    if words & _OF_ANOTHER and not spellings.str.contains("(?i)^(rejected|denied)$").any():
        return {}
    named = _kind(" ".join(w for w in found.phrase if w not in ("is", "flag", "ind", "indicator")))
    if named and len(found.text) > 1 and spellings.str.contains(f"{_YES}|{_NO}").all():
        if named in (VOID, CANCELLED, REVERSAL, REBILL):  # `Cancelled?` over Y and N
            kind = CANCELLED if named == REVERSAL else named
            return dict.fromkeys(spellings.filter(spellings.str.contains(_YES)), kind)
        if re.match("confirm|accept|approv|valid|active", found.names[1]):
            return dict.fromkeys(spellings.filter(spellings.str.contains(_NO)), UNSURE)
        return {}
    is_few = spellings.len() <= 10 and not {"note", "notes", "comment", "comments"} & words
    has_pending = spellings.str.contains(r"(?i)^(pending|draft|proposed|tentative|on hold)$").any()
    if words & _STATUS_WORDS or (is_few and has_pending and not words & _OF_PAPERS):
        kinds = {text: _kind(text, leading=True) for text in spellings.head(_MOST_KINDS)}
        # One unknown word on every row is as likely a label as a verdict.
        return {
            text: kind or (UNSURE if len(kinds) > 1 else STANDS) for text, kind in kinds.items()
        }
    void = "|".join(_WORDS[kind] for kind in (REVERSAL, CANCELLED, VOID))
    said = spellings.filter(spellings.str.contains(rf"(?i)^\W*({void}|re-?bill\w*)\b")).head(
        _MOST_KINDS
    )
    return {
        text: _kind(text) or (STANDS if _kind(text, leading=True) == REBILL else UNSURE)
        for text in said
        if _kind(text) or not re.match(r"(?i)\W*(replaced|bad|error|failed|reverse)\b", text)
    }


def _kind(text: str, leading: bool = False) -> str | None:
    text = re.sub(r"[\W_]+", " ", text[:200].lower()).strip()
    text = re.sub(r"^cancel\w* (and )?rebill$", "rebill", re.sub(r" (bill|read|row)$", "", text))
    for kind, words in _WORDS.items():
        if re.fullmatch(rf"({words})( .*)?" if leading else words, text):
            return kind
    return None


def standing(text: pl.DataFrame, layout: Layout, found: Findings) -> pl.DataFrame:
    """Without the void rows, nor those that a reversal takes back or a rebill replaces."""
    figure = layout.figure if layout.figure in text.columns else None
    gas = col(figure).cast(pl.String) if figure else pl.lit(None, pl.String)
    is_gas = figure in ("quantity", "dth", "therms")
    status = col(STATUS) if STATUS in text.columns else pl.lit(None, pl.String)
    key = [c.name for c in layout.columns if c.kind in ("id", "day", "month", "moment")]
    key = [
        name for name in dict.fromkeys([*key, "hour", "cycle", CONTRACT]) if name in text.columns
    ]
    marked = text.with_row_index("at").select(
        "at",
        status=status,
        negative=(gas.str.contains(_SIGNS) & gas.str.contains("[1-9]")).fill_null(False) & is_gas,
        size=gas.str.replace_all(r"[^\d.]", "")
        .str.replace(r"(\.\d*?)0+$", "${1}")
        .str.strip_suffix("."),
        key=pl.concat_str(col(key).cast(pl.String).str.strip_chars().fill_null(""), separator="\t"),
    )
    touched = marked.filter((col("negative") | col("status").is_not_null()).any().over("key"))
    by_key = defaultdict(list)
    for row in touched.iter_rows(named=True):
        by_key[row["key"]].append(row)
    gone, doubts = [], []
    for rows in by_key.values():
        left, doubt = _netted(rows)
        gone += [row["at"] for row in rows if row not in left]
        doubts += doubt
    cause = "is cancelled; does the earlier row with the same figure stand? Remove what does not"
    found.refuse(text[doubts], True, None, cause)
    if not gone:
        return text
    numbers = text["row"].gather(sorted(gone)).unique(maintain_order=True).to_list()
    listed = ", ".join(map(str, numbers[:10])) + f" and {len(numbers) - 10} more" * (
        len(numbers) > 10
    )
    told = f"rows that are rejected, cancelled or rebilled were left out: row {listed}"
    found.warn("rows_left_out", text["file"][0], told)
    return keep_rows(text, ~marked["at"].is_in(gone))


def _netted(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """One key's rows that stand, and the places of any cancellations that could mean two things."""
    left = [row for row in rows if not row["negative"] and row["status"] not in (VOID, REVERSAL)]
    has_rebill, doubts = any(row["status"] == REBILL for row in left), []
    for row in rows:
        if row["negative"] or row["status"] == REVERSAL:
            twins = [one for one in left if one["size"] == row["size"]]
            twins.sort(key=lambda one: (one["status"] != CANCELLED, one["status"] == REBILL))
            if twins and (twins[0]["status"] != REBILL or twins[0]["at"] < row["at"]):
                left.remove(twins[0])
            elif row["negative"] and not has_rebill:
                left.append(row)  # it is refused as negative
    cancelled = [row for row in left if row["status"] == CANCELLED and not row["negative"]]
    left = [row for row in left if row not in cancelled]
    for row in cancelled:
        twins = [one for one in left if one["size"] == row["size"] and one["at"] < row["at"]]
        twins = [one for one in twins if one["status"] != REBILL]
        if twins and len(left) > 1:
            left.remove(twins[0])
        elif twins:
            doubts.append(row["at"])
    rebills = [row for row in left if row["status"] == REBILL]
    return rebills or left, doubts
