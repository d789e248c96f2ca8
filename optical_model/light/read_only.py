"""A dict that cannot be changed, which JSON, `pickle` and `dataclasses.asdict` all still take."""

from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


class ReadOnly(dict[str, _Value]):
    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a forest never changes; make another with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadOnly, (dict(self),)


NOTHING: ReadOnly[Any] = ReadOnly()
