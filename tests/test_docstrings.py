"""`help()` explains every public parameter, as the signatures have them, and its examples run."""

import ast
import dataclasses
import doctest
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import estran
from estran import detect, targets
from estran._io.handle import Handle
from estran.backend import EstranBackend
from estran.cli import COMMANDS
from estran.fa.define import FrameOptions
from estran.hycom.listing import KEYS
from estran.hycom.writer import _PARAMETERS
from estran.workflows.ocean import Nesting
from tests.cli.in_process import run
from tests.support import FIXTURES
from tests.test_public_api import MODULES, assigned_attributes


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("estran")]


def public():
    """Each function, class, method and property once, under the first name that it has."""
    found = {EstranBackend.open_dataset: "estran.backend.EstranBackend.open_dataset"}
    for module in map(import_module, MODULES):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            if callable(value):
                found.setdefault(value, name)
            for base in own_bases(value) if inspect.isclass(value) else ():
                for attribute, member in vars(base).items():
                    member = getattr(member, "__func__", member)
                    is_code = hasattr(member, "__get__") and not hasattr(member, "__objclass__")
                    is_field = attribute in inspect.get_annotations(base)
                    if is_code and not is_field and not attribute.startswith("_"):
                        is_shadowed = base is not value and attribute in vars(value)
                        owner = f"{base.__module__}.{base.__name__}" if is_shadowed else name
                        found.setdefault(member, f"{owner}.{attribute}")
    assert len(set(found.values())) == len(found)
    return {name: value for value, name in found.items()}


PUBLIC = public()
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isroutine(value)}
FUNCTIONS = {name: value for name, value in FUNCTIONS.items() if callable(value)}


def is_made_for_the_user(cls):
    """By an `open`, a `create` or an `edit`, which has the parameters."""
    return issubclass(cls, Handle) or cls.__name__.endswith(("Writer", "Editor", "Messages"))


CONSTRUCTORS = {
    name: cls
    for name, cls in CLASSES.items()
    if "__init__" in vars(cls) and not (is_made_for_the_user(cls) or dataclasses.is_dataclass(cls))
}


def doc_of(value):
    """As `help()` shows it: a method may inherit its docstring, and a class may not."""
    return (
        inspect.cleandoc(value.__doc__ or "") if inspect.isclass(value) else inspect.getdoc(value)
    )


def sections(value):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc_of(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(value, section):
    """The names, the type and the description of each entry of a section."""
    pattern = r"^(\S.*?)(?: : (.*))?$((?:\n .*)*)"
    found = re.findall(pattern, sections(value).get(section, ""), re.MULTILINE)
    return [(names.split(", "), kind, text.strip()) for names, kind, text in found]


def names_in(value, *titles):
    return [name for title in titles for names, _, _ in entries(value, title) for name in names]


def parameters(value):
    listed = inspect.signature(value).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {stars.get(p.kind, "") + p.name: p for p in listed if p.name not in ("self", "cls")}


def each(table):
    return pytest.mark.parametrize("value", table.values(), ids=list(table))


def test_everything_has_a_summary_of_one_line():
    summaries = {name: (doc_of(value) or "").split("\n\n")[0] for name, value in PUBLIC.items()}
    made_up = re.compile(r"\w+\(.*\)")  # a dataclass or a named tuple with no docstring gets one
    assert [n for n, s in summaries.items() if not s or "\n" in s or made_up.fullmatch(s)] == []


@each(FUNCTIONS | CONSTRUCTORS)
def test_the_parameters_are_those_of_the_signature(value):
    actual = parameters(value)
    assert names_in(value, "Parameters") == list(actual)
    for names, kind, text in entries(value, "Parameters"):
        assert text, f"{names} is not explained"
        # The API page shows the first one's default for all the names of an entry.
        default, *others = (actual[name].default for name in names)
        assert all(other == default for other in others), names
        # In numpydoc the first of the choices is the default.
        if stated := re.search(r", default (.+)|^\{(.+?),", kind):
            assert ast.literal_eval(stated[1] or stated[2]) == default, names
        else:
            is_required = default is inspect.Parameter.empty
            assert kind.endswith("optional") != is_required, names
            is_blank = default in (None, (), "") or callable(default)
            assert is_required or is_blank, f"{names} has a default"


@each(FUNCTIONS)
def test_what_is_returned_is_said(value):
    is_returned = inspect.signature(value).return_annotation not in (None, "None")
    assert bool(names_in(value, "Returns", "Yields")) == is_returned


@each(CLASSES)
def test_the_attributes_are_those_of_the_class(value):
    bases = own_bases(value)
    actual = {key for base in bases for key in assigned_attributes(base)}
    actual |= {key for base in bases for key in inspect.get_annotations(base)}
    said = {name for base in bases for name in names_in(base, "Attributes")}
    kept = {name for base in bases for name in names_in(base, "Parameters")}
    assert said <= actual
    assert {key for key in actual - said - kept if not key.startswith("_")} == set()


def optional(*functions):
    every = (p for function in functions for p in parameters(function).values())
    return {p.name for p in every if p.default is not p.empty}


def options_of(table):
    return {name for target in table.values() for name in target.options()}


OF_FORMATS = optional(*(known.load() for known in detect.FORMATS))
HANDLES = [cls for cls in CLASSES.values() if issubclass(cls, Handle)]
FOR_OPENING = OF_FORMATS | optional(*(cls.to_xarray for cls in HANDLES)) - {"mask_and_scale"}
FOR_EXTRACTING = FOR_OPENING - {"depths"}  # `to_levels` is the way to those
HIDDEN = {
    "estran.open": OF_FORMATS,
    "estran.backend.EstranBackend.open_dataset": FOR_OPENING,
    "estran.nest_ocean": optional(Nesting),
    **{
        f"estran.{name}": FOR_EXTRACTING
        for name in ("to_points", "to_grid", "to_levels", "section")
    },
    **{
        f"estran.fa.{name}_frame": set(FrameOptions.__annotations__)
        for name in ("lambert", "mercator", "polar", "lonlat")
    },
    **{
        f"estran.hycom.HycomFile.{name}": {*KEYS, "occurrence"} for name in ("find", "read", "view")
    },
    "estran.hycom.HycomWriter.write": set(KEYS),
    "estran.hycom.create": _PARAMETERS,
    "estran.hycom.write_dataset": optional(estran.hycom.create) - {"like"},
    "estran.workflows.convert.convert": FOR_OPENING,
    "estran.workflows.extract.write_points": optional(estran.to_points) - {"names"},
    "estran.workflows.extract.write_section": optional(estran.section),
    "estran.workflows.extract.write_spectrum": optional(estran.fa.spectrum),
    "estran.workflows.forcing.write_forcing": options_of(targets.FORCING),
    "estran.workflows.ocean.write_nesting": options_of(targets.NESTING),
}


def keywords_named(value):
    """Its parameters, and what the entry of its `**` names, there or by way of `estran.open`."""
    (text,) = (text for names, _, text in entries(value, "Parameters") if "**" in names[0])
    named = {*names_in(value, "Parameters", "Other Parameters"), *re.findall(r"`([\w.]+)`", text)}
    return named | (keywords_named(estran.open) if "estran.open" in named else set())


@pytest.mark.parametrize(
    "name", [n for n, f in FUNCTIONS.items() if "**" in "".join(parameters(f))]
)
def test_hidden_keywords_are_listed(name):
    assert HIDDEN[name] - keywords_named(FUNCTIONS[name]) == set()
    assert set(names_in(FUNCTIONS[name], "Other Parameters")) <= HIDDEN[name]


def test_every_function_has_an_example():
    plain = {name: f for name, f in FUNCTIONS.items() if "." not in f.__qualname__}
    lacking = [name for name, function in plain.items() if "Examples" not in sections(function)]
    assert lacking == ["estran.workflows.fetch.fetch"]  # it needs a server


@each({name: value for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")})
@pytest.mark.filterwarnings("error::UserWarning", "ignore:With no specific humidity")
def test_the_example_runs(value, tmp_path, monkeypatch):
    for folder in FIXTURES.iterdir():  # copies, since some examples edit them
        if re.search(rf'"{folder.name}["/]', value.__doc__):
            shutil.copytree(folder, tmp_path / folder.name, ignore=shutil.ignore_patterns("*.npz"))
    monkeypatch.chdir(tmp_path)
    names, report = {"estran": estran, "np": np}, []
    example = doctest.DocTestParser().get_doctest(doc_of(value), names, value.__name__, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(example, out=report.append)
    assert attempted and not failed, "".join(report)


def test_nothing_installed_points_to_a_page_that_is_not():
    files = Path(estran.__file__).parent.rglob("*.py")
    assert [path.name for path in files if re.search(r"\w\.md\b", path.read_text())] == []


def help_of(*command):
    """The rows of a `--help` under each heading, without the lines that continue them."""
    found = re.findall(r"^(\S.*):\n((?:  .*\n)+)", run(*command, "--help").stdout, re.MULTILINE)
    return {heading: re.split(r"\n(?=  \S)", rows) for heading, rows in found}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_explains_every_option_in_short_lists(command):
    groups = help_of(command).values()
    assert max(map(len, groups)) <= 14
    rows = [re.sub(r"\[(required|default).*", "", row).strip() for rows in groups for row in rows]
    assert len(rows) == 1 + len(
        parameters(getattr(import_module(f"estran.cli.{command}"), command))
    )
    assert [row for row in rows if not re.search(r"\s\s\w", row)] == []


@pytest.mark.parametrize(
    ("command", "table"), [("nest", targets.NESTING), ("forcing", targets.FORCING)]
)
def test_a_heading_names_the_formats_that_take_its_options(command, table):
    checked = 0
    for heading, rows in help_of(command).items():
        for name in {row.split()[0][2:].replace("-", "_") for row in rows} & options_of(table):
            if formats := re.search(r"\(--format (.*)\)", heading):
                takers = {key for key, target in table.items() if name in target.options()}
                assert set(formats[1].split(", ")) == takers, name
                checked += 1
    assert checked >= len(options_of(table)) - 1  # --hotstart and --step are among the general ones


def test_the_list_of_commands_cuts_no_summary_short():
    rows = help_of()["Commands"]
    assert [row.split()[0] for row in rows if not row.strip().endswith("...")] == list(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_examples_that_fit_a_terminal(command):
    examples = run(command, "--help").stdout.partition("Example")[2].partition("\n\n")[0]
    assert 0 < max(map(len, examples.splitlines())) <= 80
