"""One clean population, and the ways in which statistical offices would publish it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.service.tables.other_formats import ods
from tests.service.tables.spells import delimited, workbook

YOUNGEST, OLDEST = 20, 59
AGE_LABELS = (
    ("{}", "{} to {}", "{}+"),
    ("{} years", "..{} to {} years", "{} years and over"),
    ("{}-Jährige", "{} bis {} Jahre", "{} Jahre und mehr"),
    ("Y{}", "Y{}-{}", "Y_GE{}"),
    ("Aged {}", "Aged {}\u2013{}", "Aged {} or older"),
)
TOTALS = ("Total", "TOTAL", "Insgesamt", "All ages", "_T", "999", "Yhteensä")
SEXES = (("0", "1", "2"), ("T", "M", "F"), ("Persons", "Males", "Females"), ("9", "1", "2"))
REGIONS = {"North": ("Alby", "Bray"), "South": ("Corve", "Dunn", "Esk")}
PERIODS = (("year", "{}"), ("TIME_PERIOD", "{}-01-01"), ("Stichtag", "31.12.{}"), ("x", "mid-{}"))


@dataclass
class Published:
    content: bytes
    fields: dict  # of the job's population
    clean: dict  # each age, or each band's midpoint, and its count
    width: int  # of a band

    def as_in_table(self, age):
        return YOUNGEST + (age - YOUNGEST) // self.width * self.width + (self.width - 1) / 2


def publish(seed):
    generator = np.random.default_rng(seed)

    def pick(options):
        return options[generator.integers(len(options))]

    def maybe(share=0.5):
        return generator.random() < share

    # By year, town, sex and age. The last year is the population.
    counts = generator.integers(300, 3000, size=(1, 5, 2, OLDEST - YOUNGEST + 1))
    counts = counts + generator.integers(0, 40, size=(3, *counts.shape[1:]))
    point, band, top = pick(AGE_LABELS)
    width, is_wide = pick((1, 1, 5)), maybe(0.3)

    def ages(first, last):
        label = point.format(first) if first == last else band.format(first, last)
        return label, range(first - YOUNGEST, last - YOUNGEST + 1)

    finest = [ages(first, first + width - 1) for first in range(YOUNGEST, OLDEST + 1, width)]
    by_age = list(finest)
    if maybe():
        by_age[-1] = top.format(OLDEST - width + 1), by_age[-1][1]
    if maybe():
        for first in (50, 40, 30, 20):
            by_age.insert((first - YOUNGEST) // width, ages(first, first + 9))
    if maybe(0.3):
        by_age += [(top.format(45), range(25, 40)), ages(25, 44)]
    if maybe(0.7):
        by_age.insert(pick((0, len(by_age))), (pick(TOTALS), range(40)))

    total, *sexes = pick(SEXES)
    by_sex = [(total, [0, 1])] * maybe() + [(sex, [index]) for index, sex in enumerate(sexes)]
    by_town, has_regions = [("Everywhere", range(5))] * maybe(), maybe()
    for region, towns in REGIONS.items():
        places = range(2) if region == "North" else range(2, 5)
        by_town += [(region, places)] * has_regions
        by_town += [(town, [place]) for town, place in zip(towns, places, strict=True)]
    period, spelling = pick(PERIODS)
    by_year = [(spelling.format(2020 + index), [index]) for index in range(3)]
    whole = ([(None, [2])], [(None, range(5))], [(None, [0, 1])])
    shown = [
        each if maybe() else one
        for each, one in zip((by_year, by_town, by_sex), whole, strict=True)
    ]
    names = [name for name, each in zip((period, "area", "sex"), shown, strict=True) if each[0][0]]

    rows = []
    for levels in product(*shown):
        stub = [label for label, _ in levels if label]
        own = counts[np.ix_(*(places for _, places in levels))].sum(axis=(0, 1, 2))
        cells = [(label, int(own[list(places)].sum())) for label, places in by_age]
        if is_wide:
            rows.append(["X1", *stub, *(count for _, count in cells)])
        else:
            rows += [["X1", *stub, label, count, count + 17] for label, count in cells]
    last = [label for label, _ in by_age] if is_wide else ["age", "people", "projected"]
    rows.insert(0, ["table", *names, *last])
    if maybe():
        rows = [["Residents by age"], ["Office for Examples", "2023"], [], *rows]
    if maybe():
        rows += [[], ["Notes"], ["1", "Counts are invented."], ["Source: none"]]
    write = pick((lambda r: delimited(r, ";").encode(),) * 4 + (_as_xlsx, _as_ods))
    population = counts[2].sum(axis=(0, 1))
    clean = {YOUNGEST + np.mean(places): population[list(places)].sum() for _, places in finest}
    return Published(write(rows), {} if is_wide else {"count": "people"}, clean, width)


def _as_xlsx(rows):
    return workbook({"Table": rows})


def _as_ods(rows):
    return ods({"Table": rows})
