"""The units of time: their lengths, and the words for them."""

from estimation.validation.choices import Unit

DAY = 86_400.0
YEAR = 365.25 * DAY
# Months and years at their mean length, for where no dates say which ones they were.
SECONDS: dict[Unit, float] = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": YEAR / 12,
    "years": YEAR,
}

# Without accents. "m" is left out, since it is a month as often as a minute.
_WORDS: dict[Unit, str] = {
    "seconds": "s sec secs second seconds seconde secondes sekunde sekunden segundo segundos",
    "minutes": "min mins minute minutes minuten minuto minutos minuti minuut",
    "hours": "h hr hrs hour hours heure heures std stunde stunden hora horas ora ore uur",
    "days": "d day days jour jours tag tage tagen dia dias giorno giorni dag dagen",
    "weeks": "w wk wks week weeks semaine semaines woche wochen semana semanas settimana "
    "settimane weken",
    "months": "mo mos mon mons mth mths month months mois monat monate monaten mes meses mese "
    "mesi maand maanden",
    "years": "y yr yrs year years an ans annee annees jahr jahre jahren jahrige jahriger ano anos "
    "anno anni jaar jaren ar",
}
UNIT_WORDS: dict[str, Unit] = {
    word: unit for unit, words in _WORDS.items() for word in words.split()
}
