"""How one sheet writes its dates and numbers: what is stated, shown or left open."""

from dataclasses import dataclass, field

DAY_FIRST, MONTH_FIRST = "day first", "month first"
DATES = "dates"


@dataclass
class Style:
    separator: str | None = None
    from_1904: bool = False
    rounds: bool = False  # extra decimals are rounded, and not refused
    stated: dict[str, str] = field(default_factory=dict)  # by a mapping or a header
    habits: dict[str, str] = field(default_factory=dict)  # shown by other columns and files
    shown: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, str | None] = field(default_factory=dict)  # None: left open, and refused
    remarks: list[str] = field(default_factory=list)  # become warnings

    @property
    def decimals(self) -> str:
        """The key of the decimal mark. Files with other separators say nothing about it."""
        return f"decimal mark with {self.separator}"
