"""Time zones by name."""

from collections.abc import Set
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

# Hours east of UTC. CST and BST also mean other zones, so they count only among their own family.
_AMERICAN = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_BRITISH = {"GMT": 0, "BST": 1}
_UNAMBIGUOUS = {
    **dict.fromkeys(("", "Z", "UT", "UTC", "GMT", "WET"), 0),
    **{name: hours for name, hours in _AMERICAN.items() if name != "CST"},
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}


def fixed_offsets(zones: Set[str]) -> dict[str, int]:
    """Seconds east of UTC for each abbreviation that is clear in a column with these zones."""
    family = next((family for family in (_AMERICAN, _BRITISH) if zones <= family.keys()), {})
    return {name: hours * 3600 for name, hours in (_UNAMBIGUOUS | family).items()}


def regional_offset(zone: str, local_seconds: int) -> int | None:
    """Seconds east of UTC for a zone like Europe/Paris, at a local time since 1970."""
    if "/" not in zone:
        return None
    try:
        offset = ZoneInfo(zone).utcoffset(datetime(1970, 1, 1) + timedelta(seconds=local_seconds))
    except (KeyError, ValueError, OSError, OverflowError):
        return None
    return None if offset is None else int(offset.total_seconds())
