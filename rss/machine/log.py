"""Who hears of a machine's events, in what order, and what becomes of their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from rss.events import Event, Logger, Observer
from rss.machine.settings import Settings


class Log:
    """Recorders hear of an event first, and their error stops it from taking effect.

    An observer's or a logger's error must not come between the record of an event and its effect.
    So it is kept until the outermost `with` block ends, when the machine is in order again.
    """

    def __init__(self, logger: Logger | None, observer: Observer | None) -> None:
        self._recorders: list[Observer] = []
        self._observers: list[Observer] = [] if observer is None else [observer]
        self._loggers: list[Logger] = [] if logger is None else [_structured(logger)]
        self._given, self._depth = logger, 0
        self._error: BaseException | None = None

    @property
    def is_heard(self) -> bool:
        """If not, no event need be built."""
        return bool(self._recorders or self._observers or self._loggers)

    def record_with(self, recorder: Observer) -> None:
        """It hears before the earlier recorders do, and so can keep an event from them."""
        self._recorders.insert(0, recorder)

    def observe_with(self, observer: Observer) -> None:
        self._observers.append(observer)

    @contextmanager
    def also_to(self, logger: Logger | None) -> Iterator[None]:
        before = self._loggers
        if logger is not None and logger is not self._given:
            self._loggers = [*before, _structured(Settings(logger=logger).logger)]
        try:
            yield
        finally:
            self._loggers = before

    @contextmanager
    def only_to(self, recorder: Observer) -> Iterator[None]:
        before = self._recorders, self._observers, self._loggers
        self._recorders, self._observers, self._loggers = [recorder], [], []
        try:
            yield
        finally:
            self._recorders, self._observers, self._loggers = before

    def emit(self, event: Event) -> None:
        for record in self._recorders:
            record(event)
        for observe in self._observers:
            self._guarded(observe, event)
        self.tell_loggers(event)

    def tell_loggers(self, event: Event) -> None:
        """To the loggers alone, as for what happens around a run and decides nothing in it."""
        for logger in self._loggers:
            write = getattr(logger, event.level, logger.info)
            self._guarded(write, event.name, **event.fields())

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, kind: object, *_: object) -> None:
        self._depth -= 1
        if self._error is not None and not self._depth:
            error, self._error = self._error, None
            if kind is None:
                raise error

    def _guarded(self, listener: Any, /, *arguments: Any, **fields: Any) -> None:
        try:
            listener(*arguments, **fields)
        except BaseException as error:  # Ctrl-C may arrive there too
            self._error = self._error or error


def _structured(logger: Any) -> Logger:
    """A standard logger takes no fields, so they go into its message and its record's extras."""
    is_standard = hasattr(logger, "isEnabledFor") or hasattr(logger, "getLogger")
    if not is_standard or hasattr(logger, "bind"):
        return cast(Logger, logger)
    import structlog  # slow to import

    in_words = structlog.processors.KeyValueRenderer()

    def render(_: Any, level: str, fields: Any) -> dict[str, Any]:
        name = fields.pop("event")
        return {"msg": f"{name} {in_words(logger, level, fields)}", "extra": fields}

    return cast(Logger, structlog.wrap_logger(logger, [render], structlog.BoundLogger, dict).bind())
