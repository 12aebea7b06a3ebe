"""Embed fonts without a complaint that the user cannot act on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_font_dates() -> Iterator[None]:
    """Drop fontTools' remark on the dates in Matplotlib's own mathematical fonts, and no other."""

    def keep(record: logging.LogRecord) -> bool:
        return "timestamp seems very low" not in record.getMessage()

    logger = logging.getLogger("fontTools.ttLib.tables._h_e_a_d")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
