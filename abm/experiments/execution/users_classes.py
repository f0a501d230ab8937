"""Sending a user's processes to workers, which can import neither a notebook nor their files."""

import functools
import io
import marshal
import pickle
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from types import CodeType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from abm.core.class_digest import is_users_module
from abm.core.errors import ShrublandError, option
from abm.processes.base import Process

Classes = Mapping[str, type[Process]]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops its file's name, which tracebacks show
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, type) and issubclass(value, BaseModel) and value.__pydantic_complete__:
            # Every local of the function that defined the class, which pydantic no longer needs.
            value.__pydantic_parent_namespace__ = None
        if isinstance(value, functools._lru_cache_wrapper) and is_users_module(value.__module__):
            cached = functools.lru_cache(**value.cache_parameters())  # or it would go by name
            return cached, (value.__wrapped__,)
        return super().reducer_override(value)


def pickled(classes: Classes) -> bytes:
    """Return the classes whole, with all that they use from modules that are not installed."""
    with ExitStack() as undo:
        for name in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            if is_users_module(name) and getattr(sys.modules[name], "__name__", None) == name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            _Pickler(content := io.BytesIO()).dump(classes)
        except Exception as error:
            raise ShrublandError(
                f"The code of {', '.join(classes)} uses something that cannot be sent to workers "
                f"({error}). Make that inside `step`, or run here with {option('workers', 1)}."
            ) from None
    return content.getvalue()


@functools.lru_cache(maxsize=1)
def unpickled(content: bytes) -> Classes:
    """Return the classes that were `pickled`. A worker does this once, and not for each run."""
    return pickle.loads(content)
