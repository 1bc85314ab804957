"""What the API page needs beyond mkdocstrings, which reads the source with griffe."""

import griffe


class Complete(griffe.Extension):
    """mkdocstrings leaves out what has no docstring, and shows nothing of a private base's."""

    def on_module(self, *, mod: griffe.Module, **_: object) -> None:
        for member in mod.members.values():
            if not member.is_alias and not member.is_module:
                _show(member)

    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        _mend_defaults(func)

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        _mend_defaults(cls)
        lineage = [cls, *cls.mro()]
        attributes = {a.name: a for base in lineage[::-1] for a in _entries(base, "attributes")}
        if attributes and cls.docstring:
            sections = cls.docstring.parsed
            sections[:] = [section for section in sections if section.kind != "attributes"]
            sections.append(griffe.DocstringSectionAttributes(list(attributes.values())))

        listed = {name for names in attributes for name in names.split(", ")}
        listed |= {parameter.name for parameter in cls.parameters}
        for name, member in cls.members.items():
            if not member.is_alias:
                versions = (base.members[name] for base in lineage if name in base.members)
                member.docstring = next((v.docstring for v in versions if v.docstring), None)
                if name not in listed:
                    _show(member)


def _show(member: griffe.Object) -> None:
    member.docstring = member.docstring or griffe.Docstring("", parent=member)


def _mend_defaults(called: griffe.Function | griffe.Class) -> None:
    """griffe gives `**options` a default, and takes the first choice for one that is None."""
    unset = {parameter.name for parameter in called.parameters if parameter.default == "None"}
    for entry in _entries(called, "parameters"):
        if entry.name.startswith("*"):
            entry.default = None
        elif entry.name in unset:
            entry.default = "None"


def _entries(owner: griffe.Object, kind: str) -> list[griffe.DocstringNamedElement]:
    sections = owner.docstring.parsed if owner.docstring else []
    return [entry for section in sections if section.kind == kind for entry in section.value]
