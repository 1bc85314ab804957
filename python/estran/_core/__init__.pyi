"""The Rust module. Each stub mirrors the file of the same name in rust/bindings/src."""

from .compression import *
from .fa import *
from .hycom import *
from .lfa import *
from .lfi import *
from .nest import *
from .source import *
from .text import *
from .threads import *

__version__: str
