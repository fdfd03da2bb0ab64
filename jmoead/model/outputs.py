"""How the values that a problem's functions return are read."""

import warnings


def warn_of_boolean_constraints() -> None:
    """Say that True is read as violated, which is the opposite of what `x[0] <= 1` suggests."""
    warnings.warn(
        "A constraint returned a bool. Constraints are met where they are <= 0, so True (1) is "
        "read as violated and False (0) as met. Return the amount of violation instead, such as "
        "`stress - limit` for `stress <= limit`; that also guides the search. If True does mean "
        "violated, convert it to a float to silence this warning.",
        UserWarning,
        stacklevel=2,
    )
