"""What was typed into a form, and what is wrong with it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, TypeVar, get_origin

from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from balancing.errors import BadInput, CitygateError, Fault, Refused, plain_cause
from balancing.services.core.access import Forbidden, NotSignedIn
from balancing.services.imports.uploads import file_name

Model = TypeVar("Model", bound=BaseModel)
FORM_FIELD = "form"  # which of a page's forms was sent
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")


def ungrouped(text: str) -> str:
    """`1,250.5` as `1250.5`. Any other comma stays, to be refused: `1,25` could mean 1.25."""
    return text.replace(",", "") if _GROUPED.fullmatch(text) else text


class Form:
    def __init__(self, data: FormData | None = None) -> None:
        self._data = data or FormData()
        self.is_posted = data is not None
        self.errors: dict[str, str] = {}  # by field
        self.problems: list[str] = []  # of the whole form
        self.faults: list[Fault] = []  # in a file's rows

    @property
    def failed(self) -> bool:
        return bool(self.errors or self.problems or self.faults)

    @property
    def name(self) -> str:
        return self.get(FORM_FIELD)

    def typed(self, field: str) -> str:
        """Exactly as sent."""
        value = self._data.get(field)
        return value if isinstance(value, str) else ""

    def get(self, field: str, unsent: str = "") -> str:
        return self.typed(field).strip() if field in self._data else unsent

    def number(self, field: str) -> str:
        return ungrouped(self.get(field))

    def all(self, field: str) -> list[str]:
        return [value.strip() for value in self._data.getlist(field) if isinstance(value, str)]

    def files(self, field: str) -> list[tuple[str, IO[bytes]]]:
        """Each with its name. A browser sends an unnamed one when none was chosen."""
        sent = self._data.getlist(field)
        return [(f.filename, f.file) for f in sent if isinstance(f, UploadFile) and f.filename]

    def file(self, field: str) -> tuple[str, bytes]:
        for name, file in self.files(field):
            return file_name(name), file.read()
        raise Refused("no_file", "Choose a file.")

    def read(self, model: type[Model], **others: object) -> Model:
        """The fields that `model` names, as in the API's bodies. An empty one is left out."""
        given: dict[str, object] = {}
        for name, field in model.model_fields.items():
            if get_origin(field.annotation) in (list, tuple, set):
                given[name] = [value for value in self.all(name) if value]
            elif self.get(name):
                given[name] = self.typed(name) if "password" in name else self.get(name)
        given |= others
        try:
            return model.model_validate(given)
        except ValidationError as error:
            # Only a field that refuses its commas loses them, so that text stays as it was typed.
            refused = {str(found["loc"][0]) for found in error.errors() if found["loc"]}
            return model.model_validate(
                {name: _as_number(v) if name in refused else v for name, v in given.items()}
            )

    @contextmanager
    def catching(self, **field_of_reason: str) -> Iterator[None]:
        """Keeps a refusal for the page to show, and goes on after the block."""
        try:
            yield
        except ValidationError as error:
            for found in error.errors():
                if found["loc"]:
                    self.errors[str(found["loc"][0])] = cause_of(found)
                else:
                    self.problems.append(cause_of(found))
        except BadInput as error:
            self.faults += error.faults
        except (Forbidden, NotSignedIn):
            raise
        except CitygateError as error:
            if isinstance(error, Refused) and error.reason in field_of_reason:
                self.errors[field_of_reason[error.reason]] = str(error)
            else:
                self.problems.append(str(error))


def _as_number(value: object) -> object:
    if isinstance(value, list):
        return [_as_number(one) for one in value]
    return ungrouped(value) if isinstance(value, str) else value


def cause_of(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, as a sentence."""
    if error["type"] == "missing":
        return "Fill this in."
    return sentence(plain_cause(error))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."
