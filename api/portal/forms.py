"""What was typed into a form, and what is wrong with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeVar, get_origin

from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from balancing.errors import BadInput, CitygateError, Fault, Refused
from balancing.services.core.access import Forbidden, NotSignedIn

Model = TypeVar("Model", bound=BaseModel)
FORM_FIELD = "form"  # which of a page's forms was sent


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

    def get(self, field: str) -> str:
        return self.typed(field).strip()

    def all(self, field: str) -> list[str]:
        return [value.strip() for value in self._data.getlist(field) if isinstance(value, str)]

    def files(self, field: str) -> list[tuple[str, IO[bytes]]]:
        """Each with its name. A browser sends an unnamed one when none was chosen."""
        sent = self._data.getlist(field)
        return [(f.filename, f.file) for f in sent if isinstance(f, UploadFile) and f.filename]

    def read(self, model: type[Model], **others: object) -> Model:
        """The fields that `model` names, as in the API's bodies. An empty one is left out."""
        given: dict[str, object] = {}
        for name, field in model.model_fields.items():
            if get_origin(field.annotation) in (list, tuple, set):
                given[name] = [value for value in self.all(name) if value]
            elif self.get(name):
                given[name] = self.typed(name) if "password" in name else self.get(name)
        return model.model_validate(given | others)

    @contextmanager
    def catching(self, **field_of_reason: str) -> Iterator[None]:
        """Keeps a refusal for the page to show, and goes on after the block."""
        try:
            yield
        except ValidationError as error:
            for found in error.errors():
                cause = sentence(found["msg"].removeprefix("Value error, "))
                if not found["loc"]:
                    self.problems.append(cause)
                else:
                    is_missing = found["type"] == "missing"
                    self.errors[str(found["loc"][0])] = "Fill this in." if is_missing else cause
        except BadInput as error:
            self.faults += error.faults
        except (Forbidden, NotSignedIn):
            raise
        except CitygateError as error:
            if isinstance(error, Refused) and error.reason in field_of_reason:
                self.errors[field_of_reason[error.reason]] = str(error)
            else:
                self.problems.append(str(error))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."
