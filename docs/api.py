"""What the API page needs beyond mkdocstrings, which reads the source with griffe."""

import griffe


class Complete(griffe.Extension):
    """mkdocstrings leaves out what has no docstring, and shows nothing of a private base's."""

    def on_module(self, *, mod: griffe.Module, **_: object) -> None:
        for member in mod.members.values():
            if not member.is_alias and not member.is_module:
                _show(member)

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        lineage = [cls, *cls.mro()]
        attributes = {entry.name: entry for base in lineage[::-1] for entry in _attributes(base)}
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


def _attributes(cls: griffe.Class) -> list[griffe.DocstringAttribute]:
    sections = cls.docstring.parsed if cls.docstring else []
    return [
        entry for section in sections if section.kind == "attributes" for entry in section.value
    ]
