"""What the IOOS compliance checker has against a netCDF file."""

from functools import cache
from unittest.mock import patch

from compliance_checker.cf import util
from compliance_checker.runner import CheckSuite

CheckSuite.load_all_available_checkers()
_table_of_names = cache(util.StandardNameTable)


def cf_errors(path):
    """The checks of the highest priority that fail, and those that crash."""
    suite, auxiliary = CheckSuite(), cache(util.get_auxiliary_coordinate_variables)
    # The checker would work these two out again and again, which is half of its time.
    with (
        patch.object(util, "StandardNameTable", _table_of_names),
        patch.object(util, "get_auxiliary_coordinate_variables", lambda nc: [*auxiliary(nc)]),
        suite.load_dataset(str(path)) as file,
    ):
        results, crashes = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
    assert results
    failed = [each for each in results if each.weight == 3 and each.value[0] < each.value[1]]
    return [(each.name, each.msgs) for each in failed] + list(crashes.items())
