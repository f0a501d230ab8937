"""The sessions of a server's tabs. One outlives its tab for a while, so that a reload finds it."""

import gc
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass

from abm.browser import limits
from abm.browser.session import Session
from abm.core.errors import ShrublandError


@dataclass
class _Held:
    session: Session
    page: object | None  # that shows it
    timer: threading.Timer | None = None  # that ends it, once no page does


class Tabs:
    """Sessions by a key that only their tab knows."""

    def __init__(self, new_session: Callable[[], Session]) -> None:
        self._new_session, self._lock = new_session, threading.RLock()
        self._held: dict[str, _Held] = {}  # closed ones in the order of their closing

    def open(self, page: object, key: str | None) -> tuple[str, Session]:
        """Give a page the session of `key` if it is still held, or else a new one and its key."""
        with self._lock:
            if key is not None and (held := self._held.get(key)):
                if held.timer:
                    held.timer.cancel()
                held.page, held.timer = page, None
                return key, held.session
            if len(self._held) >= limits.MAX_TABS:
                if not (closed := self._closed()):
                    raise ShrublandError(
                        f"Shrubland is open in {limits.MAX_TABS} tabs, which is its limit. Close "
                        "one, and reload."
                    )
                self._end(closed[0])
            key = secrets.token_urlsafe()
            self._held[key] = _Held(self._new_session(), page)
            return key, self._held[key].session

    def close(self, page: object, key: str) -> None:
        """Hold a closed page's session for a reload, unless that has taken it over already."""
        with self._lock:
            if not (held := self._held.get(key)) or held.page is not page:
                return
            held.page, held.timer = None, threading.Timer(limits.SECONDS_HELD, self._end, [key])
            held.timer.daemon = True
            held.timer.start()
            self._held[key] = self._held.pop(key)
            for oldest in self._closed()[: -limits.MAX_CLOSED_TABS]:
                self._end(oldest)

    def _closed(self) -> list[str]:
        return [key for key, held in self._held.items() if held.page is None]

    def _end(self, key: str) -> None:
        with self._lock:
            if key not in self._closed():  # a reload came as its time ran out
                return
            held = self._held.pop(key)
        if held.timer:
            held.timer.cancel()
        held.session.uploads.close()
        del held
        gc.collect()  # models are cycles, which an idle server would never collect
