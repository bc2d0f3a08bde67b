"""Tells the type of an attribute, or of a column that a condition tests, by its first cells."""

import re
from collections.abc import Iterable, Sequence

from edgeconv.base.schema import Attribute
from edgeconv.ingest.shard import AttributeColumn, Subject
from edgeconv.ingest.subjects import with_types
from edgeconv.ingest.text.cells import is_missing
from edgeconv.options import AttributeType

_INTEGER = re.compile(r"[+-]?\d+", re.ASCII)
_ZERO_PADDED = re.compile(r"0\d+", re.ASCII)
_NUMBER = re.compile(
    r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+|d[+-]\d+)?|\d*[.,]\d+d\d+|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([ ,'\xa0\u202f]\d{3})+([.,]\d+)?|[+-]?\d{1,3}(\.\d{3})+,\d+", re.ASCII)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_FORMS = (
    r"\d{4}[-/]\d\d?[-/]\d\d?",
    r"\d{8}(?=T)",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    r"\d\d?/\d\d?/\d\d",
    rf"\d\d?[- ]{_MONTH}[- ]\d\d(\d\d)?",
    rf"{_MONTH} \d\d?,? \d{{4}}",
)
_DATE = re.compile(rf"({'|'.join(_DATE_FORMS)})((T|,? )\d.*)?", re.ASCII | re.IGNORECASE)


def typed_attributes(columns: Iterable[AttributeColumn], rows: Sequence[Sequence[str]]) -> tuple[Attribute, ...]:
    """`rows` are the cells of the first records."""
    attributes = []
    for column in columns:
        cells = (row[column.index] for row in rows if column.index < len(row))
        attributes.append(Attribute(column.name, column.type or type_of(cells)))
    return tuple(attributes)


def typed_subjects(subjects: Sequence[Subject], rows: Sequence[Sequence[str]]) -> tuple[Subject, ...]:
    def type_in(column: int) -> AttributeType | None:
        cells = [row[column] for row in rows if column < len(row)]
        return None if all(map(is_missing, cells)) else type_of(cells)

    return with_types(subjects, type_in)


def valueless(columns: Iterable[AttributeColumn], rows: Sequence[Sequence[str]]) -> frozenset[str]:
    """The names of those that have no type from the user, and no value in these records to tell one."""
    return frozenset(
        column.name
        for column in columns
        if not column.type and all(is_missing(row[column.index]) for row in rows if column.index < len(row))
    )


def type_of(cells: Iterable[str]) -> AttributeType:
    """The majority decides, so that one damaged cell is an error and does not turn numbers into categories.

    Digits that no number type would give back as they are, such as the postcode 01067 or a serial number of 25 digits,
    make a category. Numbers and dates in forms that are not read, such as 1,250.5 and 01/02/2024, still count as what
    they are. They then give an error, where as categories they would be sorted by their bytes in silence.
    Missing cells have no say.
    """
    filled = [cell.strip() for cell in cells if not is_missing(cell)]
    numbers = [cell for cell in filled if _NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell)]
    dates = [cell for cell in filled if _DATE.fullmatch(cell)]
    if dates and 2 * len(dates) >= len(filled):
        return "time"
    if not numbers or 2 * len(numbers) < len(filled):
        return "category"
    integers = list(filter(_INTEGER.fullmatch, numbers))
    # Among integers that a float would round, nan is a missing cell and no reason for floats.
    nans = sum(cell.lower() == "nan" for cell in numbers) if any(map(_is_large, integers)) else 0
    if len(integers) + nans < len(numbers):
        return "float64"
    return "category" if any(map(_is_code, integers)) else "int64"


def _is_large(digits: str) -> bool:
    return len(digits) > 20 or abs(int(digits)) > 1 << 53


def _is_code(digits: str) -> bool:
    return bool(_ZERO_PADDED.fullmatch(digits)) or len(digits) > 20 or not -(1 << 63) <= int(digits) < (1 << 63)
