"""MATLAB files: which variable is the matrix, and which are its special columns."""

from collections.abc import Collection, Iterable, Mapping

from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.readers.headers import is_one_of
from fixsweep.readers.matlab_variables import Contents, Variable, opened
from fixsweep.readers.matrix import Matrix, TypedArray, as_vector
from fixsweep.readers.options import Options

_SUITESPARSE_MATRIX = "Problem.A"


def read_matlab(data: bytes, options: Options, *, vector: bool) -> Matrix:
    """The chosen variable, or the only one that can be meant.

    Special columns may be variables of their own.
    """
    with opened(data) as contents:
        main = _main_variable(contents, options, vector)
        special = _special_variables(contents, main, options)
        with located(f"variable '{main}'"):
            values = contents.numeric[main].matrix()
        named = {}
        for key, name in special.items():
            with located(f"{key} from variable '{name}'"):
                named[key] = as_vector(contents.numeric[name].matrix())
    return Matrix(values, named=named, notes=_notes(contents, main, special, options))


def read_matlab_array(data: bytes, options: Options) -> TypedArray:
    """The variable that would be the matrix, whatever its shape."""
    with opened(data) as contents:
        main = _main_variable(contents, options, vector=False)
        with located(f"variable '{main}'"):
            return TypedArray(contents.numeric[main].array(), _notes(contents, main, {}, options))


def _notes(
    contents: Contents, main: str, special: Mapping[str, str], options: Options
) -> list[str]:
    notes = [
        f"variable '{main}'",
        *(f"{key} from variable '{name}'" for key, name in special.items()),
    ]
    arrays = [name for name, variable in contents.numeric.items() if variable.size > 1]
    others = [name for name in (*arrays, *contents.unread) if name not in (main, *special.values())]
    if others and not options.variable:
        notes.append(f"{shortened(', '.join(others))} left out")
    return notes


def _main_variable(contents: Contents, options: Options, vector: bool) -> str:
    variables = contents.numeric
    if options.variable:
        fields = {
            name: item for name, item in variables.items() if _is_within(name, options.variable)
        }
        if not fields or options.variable in variables:
            return _find(options.variable, contents)
        variables = fields
    if not variables:
        kinds = _listed(f"{name}: {kind}" for name, kind in contents.unread.items())
        raise InputError(
            f"no variable is a numeric matrix{f' ({kinds})' if kinds else ''}. Save the matrix "
            "itself."
        )
    candidates = _candidates(variables, options, vector)
    fitting = [name for name in candidates if _fits(variables[name], vector)]
    choose = f'as in variable = "{(fitting or candidates)[0]}".'
    described = _listed(
        f"{name}: {' × '.join(map(str, variables[name].shape))}" for name in candidates
    )
    if len(candidates) > 1:
        raise InputError(f"it holds several matrices ({described}). Choose one, {choose}")
    if not fitting and contents.unread and not options.variable:
        name, kind = next(iter(contents.unread.items()))
        raise InputError(
            f"'{name}' ({kind}) is not read, and the only numbers beside it ({described}) may be "
            f"something else. Save the data as a plain matrix, or choose those numbers, {choose}"
        )
    return candidates[0]


def _candidates(variables: Mapping[str, Variable], options: Options, vector: bool) -> list[str]:
    """The variables that could be meant."""
    names = [name for name in variables if not _is_special(name, variables[name], options)]
    arrays = [name for name in names if variables[name].size > 1]
    names = arrays or names or list(variables)
    fitting = [name for name in names if _fits(variables[name], vector)]
    if _SUITESPARSE_MATRIX in names and not vector:
        return [_SUITESPARSE_MATRIX, *(name for name in fitting if not _is_within(name, "Problem"))]
    if any("." not in name for name in fitting):  # then a field of another shape is no rival
        return [name for name in names if "." not in name or name in fitting]
    return names


def _fits(variable: Variable, vector: bool) -> bool:
    return sum(length > 1 for length in variable.shape) == (1 if vector else 2)


def _is_special(name: str, variable: Variable, options: Options) -> bool:
    spellings = (name.casefold(), _field(name).casefold())
    is_chosen = any(str(choice).casefold() in spellings for choice in options.chosen.values())
    return is_chosen or any(_is_marked(name, variable, marks) for marks in options.sought.values())


def _is_marked(name: str, variable: Variable, marks: Iterable[str]) -> bool:
    return is_one_of(_field(name), marks) and 1 in variable.shape


def _special_variables(contents: Contents, main: str, options: Options) -> dict[str, str]:
    """They are looked for beside the matrix in its struct, and then outside any struct."""
    struct = _struct(main)
    special = {}
    for key, choice in options.chosen.items():
        if isinstance(choice, str):
            beside = _matches(f"{struct}.{choice}", contents.numeric)
            special[key] = _find(beside[0] if len(beside) == 1 else choice, contents)
    for key, marks in options.sought.items():
        marked = [
            name
            for name, item in contents.numeric.items()
            if name != main and _is_marked(name, item, marks)
        ]
        beside = [name for name in marked if _struct(name) == struct]
        found = beside or [name for name in marked if "." not in name]
        if len(found) > 1:
            raise InputError(
                f'the {key} could be {" or ".join(found)}. Choose one, as in {key} = "{found[0]}".'
            )
        if found:
            special[key] = found[0]
    return {key: name for key, name in special.items() if name != main}


def _find(wanted: str, contents: Contents) -> str:
    found = _matches(wanted, contents.numeric)
    if len(found) == 1:
        return found[0]
    for name, kind in contents.unread.items():
        is_part = wanted.startswith((f"{name}.", f"{name}(", f"{name}{{"))
        if name.casefold() == wanted.casefold() or is_part:
            raise InputError(f"'{name}' ({kind}) is not read. Save its numbers as a plain matrix.")
    fields = [name for name in contents.numeric if _field(name).casefold() == wanted.casefold()]
    hint = suggestion(fields[0] if fields else wanted, contents.numeric)
    raise InputError(f"there is no numeric variable '{shortened(wanted)}'. {hint}".strip())


def _matches(wanted: str, names: Collection[str]) -> list[str]:
    if wanted in names:
        return [wanted]
    return [name for name in names if name.casefold() == wanted.casefold()]


def _is_within(name: str, struct: str) -> bool:
    return name.casefold().startswith(f"{struct.casefold()}.")


def _struct(name: str) -> str:
    return name.rpartition(".")[0]


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _listed(items: Iterable[str]) -> str:
    return shortened(", ".join(items), 200)
