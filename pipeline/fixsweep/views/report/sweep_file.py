"""A stored sweep as the text of a sweep file."""

import tomli_w

from fixsweep.sweep.description.sweep_tables import SweepTables, SweepValue, Table

_SUBTABLES = {
    "problem": ("data", "functions"),
    "problems": ("data", "functions"),
    "record": ("metrics",),
}


def sweep_text(tables: SweepTables) -> str:
    """One line an entry. tomli_w alone would move ranges to the end of [grid], and so reorder the
    dimensions.
    """
    sweep, lines = tables.as_sweep(), []
    for name in sorted(sweep, key=lambda name: name == "algorithm"):
        subtables = _SUBTABLES.get(name, ())
        if name in ("problems", "algorithm"):
            lines += [
                line
                for label, table in sweep[name].items()
                for line in _table_lines((name, label), table, subtables)
            ]
        else:
            lines += _table_lines((name,), sweep[name], subtables)
    return "\n".join(lines)


def _table_lines(path: tuple[str, ...], table: Table, subtables: tuple[str, ...] = ()) -> list[str]:
    inner = [key for key, value in table.items() if key in subtables and isinstance(value, dict)]
    pairs = [_pair(key, value) for key, value in table.items() if key not in inner]
    below = [line for key in inner for line in _table_lines((*path, key), table[key])]
    return [f"[{'.'.join(map(_key, path))}]", *pairs, "", *below]


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _pair(name: str, value: SweepValue) -> str:
    return f"{_key(name)} = {_inline(value)}"


def _inline(value: SweepValue) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return (
        tomli_w.dumps({"v": value}, multiline_strings=True).removeprefix("v = ").removesuffix("\n")
    )
