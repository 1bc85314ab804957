"""`python -m tests.api_page PAGE` fails unless the built API page has every name of public_api.txt.

`make docs` runs it. It imports nothing of estran, so it needs no build of the package.
"""

import re
import sys
from pathlib import Path

PINNED = Path(__file__).with_name("public_api.txt")
HEADING = re.compile(r'<h\d id="(estran[\w.]*)"')
# Attributes have no heading: their class lists them, or has them in its signature.
LISTED = re.compile(r'<b><code>(?:<[^>]*>)?([\w, ]+)<|<span class="n">(\w+)</span>')


def names_on(page):
    _, *parts = HEADING.split(page)
    for heading, entry in zip(parts[::2], parts[1::2], strict=True):
        yield heading
        for match in LISTED.finditer(entry):
            yield from (f"{heading}.{name}" for name in (match[1] or match[2]).split(", "))


def main(path):
    public = set(re.findall(r"^estran\.[\w.]+", PINNED.read_text(), re.MULTILINE))
    if missing := sorted(public - set(names_on(Path(path).read_text(encoding="utf-8")))):
        sys.exit(f"{path} lacks {', '.join(missing)}")
    print(f"{path} has all {len(public)} public names")


if __name__ == "__main__":
    main(sys.argv[1])
