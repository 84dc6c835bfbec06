"""A scenario's tables of named parts."""

from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


class Named(dict[str, _Value]):
    """A dict that cannot be changed, so that a validated scenario stays valid."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a scenario is immutable; use scenario.replace(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))
