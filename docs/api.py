"""What the API page needs beyond mkdocstrings, which reads the source with griffe."""

import griffe


class Complete(griffe.Extension):
    def on_attribute(self, *, attr: griffe.Attribute, **_: object) -> None:
        """Show a module's constants, and its second names for functions, without a docstring."""
        if attr.parent.is_module and not attr.docstring:
            attr.docstring = griffe.Docstring("", parent=attr)

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        """Show the docstrings and attributes that a class inherits: its bases are often private."""
        lineage = [cls, *cls.mro()]
        for name, member in cls.members.items():
            if not member.is_alias:
                versions = (base.members[name] for base in lineage if name in base.members)
                member.docstring = next((v.docstring for v in versions if v.docstring), None)

        attributes = {entry.name: entry for base in lineage[::-1] for entry in _attributes(base)}
        if attributes and cls.docstring:
            sections = cls.docstring.parsed
            sections[:] = [section for section in sections if section.kind != "attributes"]
            sections.append(griffe.DocstringSectionAttributes(list(attributes.values())))


def _attributes(cls: griffe.Class) -> list[griffe.DocstringAttribute]:
    sections = cls.docstring.parsed if cls.docstring else []
    return [
        entry for section in sections if section.kind == "attributes" for entry in section.value
    ]
