"""Access to a calculation's validated inputs, which applies defaults and records each default used."""

from collections.abc import Iterable, Mapping
from typing import Any

from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError


class Inputs:
    """The inputs of a calculation, or of one object nested in them. A value of None counts as not supplied."""

    def __init__(
        self,
        columns: Iterable[Column],
        supplied_values: Mapping[str, Any],
        path: str = "",
        assumed: dict[str, Any] | None = None,
    ) -> None:
        self.columns = {column.name: column for column in columns}
        self.supplied_values = {name: value for name, value in supplied_values.items() if value is not None}
        self.path = path
        self.assumed = {} if assumed is None else assumed
        """The defaults used so far, by field path. A nested object shares its parent's dictionary."""

    def __contains__(self, name: str) -> bool:
        return name in self.supplied_values

    def __getitem__(self, name: str) -> Any:
        """Return the supplied value of `name`, else its declared default, else None."""
        return self.get(name, self.columns[name].default)

    def get(self, name: str, default: Any) -> Any:
        """Return the supplied value of `name`, else `default`, which is recorded in `assumed` unless it is empty.

        Use it for a default that depends on other inputs.
        """
        if name in self.supplied_values:
            return self.supplied_values[name]
        if default is not None and not (isinstance(default, list | dict) and not default):
            self.assumed[self._format_path_without_indices(name)] = default
        return default

    def get_required(self, name: str, purpose: str) -> Any:
        """Return a conditionally required input, or raise MISSING_VALUE. `purpose` completes the error message."""
        if name not in self.supplied_values:
            raise self.build_error(name, f"A value is needed {purpose}.", "MISSING_VALUE")
        return self.supplied_values[name]

    def list_items(self, name: str) -> list["Inputs"]:
        """Return an `Inputs` for each object in the list input `name`."""
        item_column = self.columns[name].item
        assert item_column is not None, f"Input {name!r} is not declared as a list of objects."
        return [
            Inputs(item_column.fields, item_values, f"{self.path}{name}[{index}].", self.assumed)
            for index, item_values in enumerate(self.supplied_values.get(name, []))
        ]

    def list_unique_items(self, name: str, *keys: str) -> list["Inputs"]:
        """Return the objects in the list input `name`. Raise DUPLICATE_KEY if two have equal values of `keys`."""
        items, seen_identities = self.list_items(name), set()
        for item in items:
            if (identity := tuple(item[key] for key in keys)) in seen_identities:
                message = f"An earlier entry has the same {' and '.join(keys)}. Change one, or merge the two."
                raise item.build_error(keys[0], message, "DUPLICATE_KEY")
            seen_identities.add(identity)
        return items

    def replace_values(self, **values: Any) -> "Inputs":
        """Return a copy in which `values` override the supplied values. The copy shares `assumed`."""
        return Inputs(self.columns.values(), self.supplied_values | values, self.path, self.assumed)

    def build_error(self, name: str, message: str, code: str = "INCONSISTENT") -> InputError:
        """Build an `InputError` for the field `name`, with its full path and, if it is a scalar, its value."""
        value = self.supplied_values.get(name)
        return InputError.from_field(self.path + name, code, message, None if isinstance(value, list | dict) else value)

    def _format_path_without_indices(self, name: str) -> str:
        return ".".join(part.partition("[")[0] for part in (self.path + name).split("."))
