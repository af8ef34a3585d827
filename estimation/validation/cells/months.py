"""Names of months and weekdays in the languages that exports are commonly written in."""

_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner fevrier mrz avril maj juin juillet aout setiembre oktober november decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april maj juni juli augusti september oktober november desember",
)


def _by_prefix() -> dict[str, int]:
    """Every abbreviation of three letters or more that fits one month only."""
    months: dict[str, set[int]] = {}
    for names in _NAMES:
        for month, name in enumerate(names.split(), start=1):
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {prefix: min(found) for prefix, found in months.items() if len(found) == 1}


MONTHS = _by_prefix()

# Abbreviations are English only: "mar" is a Tuesday in French, but more often a month.
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "mon tues tue wed thurs thu fri sat sun",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lunes martes miércoles jueves viernes sábado domingo",
)
WEEKDAYS = " ".join(_WEEKDAY_NAMES).split()
