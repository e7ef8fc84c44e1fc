"""A cache that is bounded by the memory of what it holds."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


V = TypeVar("V", bound=_Sized)
_BOOKKEEPING_BYTES = 2048  # of an entry's key and its Python objects


class Cache(Generic[V]):
    """Drops what was used longest ago. Make one for a module: it is never collected."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self.clear()
        if hasattr(os, "register_at_fork"):  # another thread may be in the middle of a change
            os.register_at_fork(after_in_child=self.clear)

    def clear(self) -> None:
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, V] = OrderedDict()
        self.nbytes = 0

    def find(self, key: Hashable) -> V | None:
        with self._lock:
            if (found := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
        return found

    def put(self, key: Hashable, value: V) -> V:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = value
                self.nbytes += value.nbytes + _BOOKKEEPING_BYTES
            while self.nbytes > self._most_bytes:
                self.nbytes -= self._entries.popitem(last=False)[1].nbytes + _BOOKKEEPING_BYTES
        return value

    def get(self, key: Hashable, make: Callable[[], V]) -> V:
        found = self.find(key)
        return self.put(key, make()) if found is None else found
