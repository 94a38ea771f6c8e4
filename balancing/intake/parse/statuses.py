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
from balancing.intake.parse.cells.column import stripped
from balancing.intake.parse.unread import USAGE
from balancing.words import first_few

STATUS = "row status"  # a column, of these or null:
VOID, CANCELLED, REVERSAL, REBILL = "void", "cancelled", "reversal", "rebill"
UNSURE, STANDS, ORIGINAL = "unsure", "stands", "original"
BLANK = ""  # the spelling of an empty cell
_WORDS = {
    REBILL: r"re ?-?bill\w*|corrected|correction|revised|replacement|reissued?",
    REVERSAL: r"cancel|cancell?ation|reversal|reverse|cxl|cncl|canc",
    CANCELLED: r"cancell?ed|void(ed)?|reversed|deleted?|withdrawn|rescinded|retracted",
    VOID: r"rej|reject(ed)?|denied|declined|refused|failed|invalid|superseded|replaced|error|bad|"
    r"(not|un) ?-?(confirmed|scheduled|accepted|approved|valid)|rjct|fail|"
    r"disapproved|obsolete|duplicate",
    UNSURE: r"pending|draft|proposed|tentative|on hold|held|hold|waiting|awaiting|requested|test|"
    r"inactive|expired|missing|suspect|forecast|planned|cut|[rxvdcpn]",
    ORIGINAL: r"orig\w*",
    STANDS: r"confirm\w*|conf|acpt|pass|live|"
    r"sched\w*|accept\w*|approved|active|ok|okay|valid\w*|final\w*|actual|"
    r"bill(ed)?|posted|complete\w*|(un)?paid|open|closed|normal|regular|verified|allocated|"
    r"delivered|nominated|submitted|processed|success\w*|good|measured|read|est\w*|issued|sent|"
    r"current|new|invoiced?|settled|published|firm|flowed|received|due|overdue|passed|prelim\w*|"
    r"provisional|in force|in effect|enrolled|executed|yes|true|[aey]",
}
_STATUS_WORDS = {"status", "stat", "sts", "disposition", "statut", "estado"}
# One of these shows that a column holds verdicts, whatever it is headed.
_VERDICT = (
    r"(?i)^(pending|draft|proposed|tentative|on hold|confirmed|accepted|acpt|approved|valid|"
    r"pass(ed)?|live)$"
)
# These single out a row, and cast no doubt on those that have no mark.
_MERE_MARK = (
    r"(?i)\W*(e|est\w*|prelim\w*|provisional|actual|measured|read|final\w*|new|closed|firm|"
    r"bill(ed)?|invoiced?|(un)?paid|(over)?due)\b"
)
_IN_A_SENTENCE = (
    r"(?i)\b(was|were|is|been) (rejected|cancell?ed|voided|withdrawn|denied)\b|"
    r"\bdo not (use|bill|load|count|flow)\b"
)
_TURNS = r"\b(cancel\w*|void\w*|reject\w*|fail\w*|in error|pending|withdrawn|reversed|denied)\b"
_KEEPS = "confirm|conf$|confind|accept|approv|valid|(is)?(active|current|latest)|include"
_ENDS_A_ROW = "cancel cancelled canceled cancellation void voided reject rejected rejection error "
_ENDS_A_ROW += "superseded deleted withdrawn"
_NOTHING = r"(?i)^(n|no|false|f|0+|none|null|n/?a|ok|[\W0]*|.*9999.*)$"
_OF_ANOTHER = {"meter", "account", "acct", "customer", "payment", "service", "contract", "pool"}
_OF_UPKEEP = "signal battery radio antenna reception paint road weather address phone email"
_OF_PAPERS = {"invoice", "billing", "ticket", "review", "paid"}
_YES, _NO = r"(?i)^(y|yes|true|t|x|-?1)$", r"(?i)^(n|no|false|f|0)$"
_SIGNS = r"(?i)^\s*[-(\u2212]|(-|cr)\s*$"
_MOST_KINDS = 200


def statuses_in(found: Heading, spellings: pl.Series, layout: Layout) -> dict[str, str]:
    """What a column's cells say of their rows, and what a BLANK among them would."""
    words = set(found.phrase)
    is_of_another = words & _OF_ANOTHER or (found.has(_OF_UPKEEP) and not found.has("quality"))
    if is_of_another and not spellings.str.contains("(?i)^(rejected|denied)$").any():
        return {}
    is_a_flag = len(found.text) > 1 and spellings.str.contains(f"{_YES}|{_NO}").all()
    if is_a_flag and (flagged := _flagged(found, spellings)) is not None:
        return flagged
    is_few = spellings.len() <= 10 and not found.has("note notes comment comments remark remarks")
    verdicts = _VERDICT + "|^ok$" * found.has("result outcome validation response")
    verdicts += "|^((in)?active|expired)$" * found.has("state")
    has_verdicts = is_few and not words & _OF_PAPERS and spellings.str.contains(verdicts).any()
    if words & _STATUS_WORDS or has_verdicts:
        kinds = {text: _kind(text, leading=True) for text in spellings.head(_MOST_KINDS)}
        marked = _MERE_MARK + "|a$" * (layout.table in USAGE)  # there, A is for actual
        affirms = any(kind == STANDS and not re.match(marked, t) for t, kind in kinds.items())
        # One unknown word on every row is as likely a label as a verdict.
        return ({BLANK: UNSURE} if affirms else {}) | {
            text: kind or (UNSURE if len(kinds) > 1 else STANDS) for text, kind in kinds.items()
        }
    if layout.figure and found.has(_ENDS_A_ROW) and found.has("date on at by reason code"):
        filled = spellings.filter(~spellings.str.contains(_NOTHING))
        return dict.fromkeys(filled.head(_MOST_KINDS), UNSURE)
    void = "|".join(_WORDS[kind] for kind in (REVERSAL, CANCELLED, VOID))
    marks = rf"(?i)^\W*({void}|re-?bill\w*)\b|{_IN_A_SENTENCE}"
    marks += r"|\b(rejected|cancell?ed|voided|withdrawn)\W*$" * (layout.figure == "dth")
    marks += "|^d$" * found.has("action operation op")
    marks += "|^(forecast|planned|test)$" * found.has("type kind scenario category version")
    said = spellings.filter(spellings.str.contains(f"{marks}|^orig(inal)?$")).head(_MOST_KINDS)
    return {text: kind for text in said if (kind := _in_another_column(text))}


def _in_another_column(text: str) -> str | None:
    """`Bad` may not be said of the gas, and `Bad Axe` is a town."""
    if re.match(r"(?i)\W*(bad|error|fail|failed)\b", text):
        return UNSURE if _kind(text) else None
    if _kind(text) or re.match(r"(?i)\W*(replaced|reverse)\b", text):
        return _kind(text)
    return STANDS if _kind(text, leading=True) == REBILL else UNSURE


def _flagged(found: Heading, spellings: pl.Series) -> dict[str, str] | None:
    """As under `Cancelled?`, or `Active`. It is None if the header is no word of status."""
    named = _kind(" ".join(w for w in found.phrase if w not in ("is", "flag", "ind", "indicator")))
    yes, no = (spellings.filter(spellings.str.contains(each)) for each in (_YES, _NO))
    if named in (VOID, CANCELLED, REVERSAL, REBILL):
        return dict.fromkeys(yes, CANCELLED if named == REVERSAL else named)
    if re.match(_KEEPS, found.names[1]):
        return dict.fromkeys([*no, *[BLANK] * yes.len()], UNSURE)
    if re.fullmatch("del(flag|ind)|exclude.*|ignore|(is)?(test|inactive|draft)", found.names[1]):
        return dict.fromkeys(yes, UNSURE)
    return {} if named else None


def _kind(text: str, leading: bool = False) -> str | None:
    text = re.sub(r"[\W_]+", " ", text[:200].lower()).strip()
    text = re.sub(r"^cancel\w* (and )?rebill$", "rebill", re.sub(r" (bill|read|row)$", "", text))
    for kind, words in _WORDS.items():
        if re.fullmatch(rf"({words})( .*)?" if leading else words, text):
            return UNSURE if kind in (STANDS, ORIGINAL) and re.search(_TURNS, text) else kind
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
        key=pl.concat_str(stripped(key).fill_null(""), separator="\t"),
    )
    touched = marked.filter((col("negative") | col("status").is_not_null()).any().over("key"))
    by_key = defaultdict(list)
    for row in touched.iter_rows(named=True):
        by_key[row["key"]].append(row)
    gone, doubts, rivals = [], [], []
    for rows in by_key.values():
        left, doubt = _netted(rows)
        # `Rebilled` is said of the old bill too, so a rebill must come later or face an original.
        rebills = [row for row in left if row["status"] == REBILL]
        rivals += [
            row["at"]
            for row in left
            if rebills and not row["status"] and row["at"] > rebills[-1]["at"]
        ]
        gone += [row["at"] for row in rows if row not in (rebills or left)]
        doubts += doubt
    cause = "is cancelled; does the earlier row with the same figure stand? Remove what does not"
    found.refuse(text[doubts], True, None, cause)
    cause = "follows a rebill of its period; which of them stands? Remove the other"
    found.refuse(text[rivals], True, None, cause)
    if not gone:
        return text
    numbers = text["row"].gather(sorted(gone)).unique(maintain_order=True).to_list()
    listed = first_few(numbers, 10)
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
    return left, doubts
