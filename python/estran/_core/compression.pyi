from typing import Any

import numpy as np
from numpy.typing import NDArray

def round_to_packing(values: NDArray[Any], step: float) -> None: ...
def shuffled(items: NDArray[np.uint8], size: int) -> NDArray[np.uint8]: ...
