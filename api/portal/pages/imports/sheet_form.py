"""A previewed sheet's form: what its mapping says, and the mapping that the answers make."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from api.portal.forms import Form
from balancing.errors import Refused
from balancing.intake.map.saved_mappings import Mapping, make_mapping, parse_mappings
from balancing.services.imports.previews import column_names
from balancing.services.tasks.queue import TaskRecord
from balancing.services.tasks.results import Imported, SheetPreview

IGNORE, FACTOR, SKIP = "(ignore)", "(factor)", "(skip)"
_USAGE, _FLOWS = ("reads", "intervals"), ("nominations", "deliveries", "targets", "prices")
# A mapping's key: its label, its answers (none for free text), and the tables that it is for.
_QUESTIONS: dict[str, tuple[str, dict[str, str], tuple[str, ...]]] = {
    "dates": ("Dates are", {"month first": "Month first", "day first": "Day first"}, ()),
    "decimal": ("The decimal mark is", {".": "A point", ",": "A comma"}, ()),
    "leaves_out": (
        "A period leaves out",
        {"start date": "Its start date", "end date": "Its end date"},
        ("reads", *_FLOWS),
    ),
    "ranges": ("A range's figure is for", {"each day": "Each of its days"}, _FLOWS),
    "times": ("A time is its interval's", {"start": "Start", "end": "End"}, ("intervals",)),
    "hours": (
        "Hour 1 is the first",
        {"clock": "After midnight", "gas day": "Of the gas day"},
        ("intervals",),
    ),
    "degrees": ("Degrees are", {"F": "Fahrenheit", "C": "Celsius"}, ("weather", "normals")),
    "base_temperature": ("Base temperature (\u00b0F)", {}, ("weather", "normals")),
    "zone": ("Time zone, as UTC", {}, (*_USAGE, "orders")),
    "factor": ("Multiply each figure by", {}, (*_USAGE, *_FLOWS, "trades", "charges")),
}
_CONSTANTS = ("meter", "group", "point", "unit", "btu_factor", "basis", "index")


@dataclass
class SheetForm:
    number: int
    preview: SheetPreview

    @cached_property
    def mapping(self) -> Mapping:
        return parse_mappings(self.preview.mapping.encode())[0]

    def field(self, name: str, place: object = "") -> str:
        return f"{self.number}-{name}{place}"

    @property
    def uses(self) -> dict[str, str]:
        """What a column can be told to be."""
        names = {name: name for name in column_names(self.preview.table)}
        return names | {FACTOR: "A factor to multiply by", IGNORE: "Ignore it"}

    def use_of(self, header: str) -> str:
        told = dict.fromkeys(self.mapping.ignore, IGNORE)
        told |= dict.fromkeys(self.mapping.factor_columns, FACTOR)
        return (told | {theirs: ours for ours, theirs in self.mapping.columns.items()}).get(
            header, ""
        )

    def codes_of(self, read_as: str | None) -> str:
        words = self.mapping.words.get(read_as or "", {})
        return "; ".join(f"{theirs}={ours}" for theirs, ours in words.items())

    @property
    def left_out(self) -> list[str]:
        return [column.header for column in self.preview.columns if column.read_as is None]

    @property
    def questions(self) -> dict[str, tuple[str, dict[str, str]]]:
        return {
            key: (label, answers)
            for key, (label, answers, tables) in _QUESTIONS.items()
            if not tables or self.preview.table in tables
        }

    @property
    def constants(self) -> list[str]:
        """The columns that the sheet lacks, and that one value could fill."""
        read = {column.read_as for column in self.preview.columns} - self.mapping.values.keys()
        wanted = {*_CONSTANTS, *self.preview.missing, *self.mapping.values} - read
        return [name for name in column_names(self.preview.table) if name in wanted]

    def corrected(self, form: Form) -> Mapping:
        """Raises BadInput or Refused."""
        table = form.get(self.field("table"))
        stated: dict[str, Any] = self.mapping.model_dump(include={"sheet", "headers", "drop"})
        stated["files"] = form.get(self.field("files")) or self.mapping.files
        if table == SKIP:
            stated["skip"] = True
        elif table:
            stated |= {"table": table} | self._columns(form, set(column_names(table)))
            stated |= {key: form.get(self.field(key)) for key in (*_QUESTIONS, "round", "add_up")}
        else:
            raise Refused("no_table", f"Choose the table that {self.preview.name} holds.")
        mapping = make_mapping(
            {key: each for key, each in stated.items() if each}, self.preview.name
        )
        file = self.preview.name.removesuffix(f" [{mapping.sheet}]")
        if not mapping.is_for(file, mapping.sheet, [list(mapping.headers)]):
            raise Refused("other_files", f"The names {mapping.files} do not include {file}.")
        return mapping

    def _columns(self, form: Form, names: set[str]) -> dict[str, Any]:
        """What was said of a column that the chosen table lacks is dropped."""
        found: dict[str, Any] = {"columns": {}, "keep": {}, "words": {}, IGNORE: [], FACTOR: []}
        for place, column in enumerate(self.preview.columns):
            use = form.get(self.field("use", place))
            if use in found["columns"]:
                raise Refused(
                    "two_columns", f"Two columns of {self.preview.name} are set to {use}."
                )
            if use in names:
                found["columns"][use] = column.header
            elif use in (IGNORE, FACTOR):
                found[use].append(column.header)
            if kept := _listed(form.get(self.field("keep", place))):
                found["keep"][column.header] = kept
            if codes := _listed(form.get(self.field("codes", place))):
                if not all("=" in code for code in codes) or (use or column.read_as) not in names:
                    told = (
                        f"Say what {column.header} is read as, and write its codes as C=ccf; "
                        "T=therm."
                    )
                    raise Refused("bad_codes", told)
                pairs = (code.partition("=") for code in codes)
                found["words"][use or column.read_as] = {a.strip(): b.strip() for a, _, b in pairs}
        values = {name: text for name in names if (text := form.get(self.field("value-", name)))}
        return {
            "ignore": found.pop(IGNORE),
            "factor_columns": found.pop(FACTOR),
            "values": values,
        } | found


def sheet_forms(task: TaskRecord) -> list[SheetForm]:
    previews = task.result.previews if isinstance(task.result, Imported) else []
    return [SheetForm(number, preview) for number, preview in enumerate(previews)]


def _listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]
