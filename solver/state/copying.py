"""How the solver's tables are copied for a preview."""

from copy import copy
from typing import Self


class ShallowParts:
    """A deep copy has its own arrays and containers. What they hold never changes, and is shared."""

    def __deepcopy__(self, memo: object) -> Self:
        twin = copy(self)
        vars(twin).update({name: copy(part) for name, part in vars(self).items()})
        return twin
