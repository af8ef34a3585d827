"""Seeded jobs for every estimator, interval and design, whose results are kept in seeded_results/.

After a change that is meant to move results: `python -m tests.estimation.seeded [CASE ...]`.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.linalg import hadamard

from estimation import estimate, study
from estimation.documents import to_document
from tests.estimation.generated import survey

FOLDER = Path(__file__).with_name("seeded_results")

_N = 96
_EXACT, _WHOLE = survey(11, n=_N, size=900), survey(12, n=_N, size=900, record=np.ceil)
_WEIGHT = np.random.default_rng(13).uniform(1, 6, _N)
_STRATUM, _CLUSTER = np.arange(_N) // 16, np.arange(_N) // 8 % 2
_REGION = np.array(["north", "south", "west"])[np.arange(900) % 3]
_HALVES = _WEIGHT * (1 + 0.7 * hadamard(8)[:, 1:][:, _STRATUM] * (2 * _CLUSTER - 1))
_FRAME = {"covariate": _EXACT.x[_N:], "includes_sample": False, "domain": _REGION[_N:]}
_TWO = {"x": _EXACT.x, "region": _REGION}

_SITUATIONS = {
    "simple": {},
    "whole_times": _WHOLE.keywords,
    "efron": {"event": _EXACT.event & (_EXACT.time < 18), "tail": "efron", "times": [8, 15, 40]},
    "bootstrap": {"bootstrap": (10, 4), "restricted_mean_horizon": 15, "smooth": True},
    "two_covariates": {
        "covariate": {name: values[:_N] for name, values in _TWO.items()},
        "unsampled": {name: values[_N:] for name, values in _TWO.items()},
    },
    "weights": {"weight": _WEIGHT},
    "strata": {"weight": _WEIGHT, "stratum": _STRATUM, "fpc": 0.2, "bootstrap": (10, 4)},
    "clusters": {"weight": _WEIGHT, "stratum": _STRATUM, "cluster": _CLUSTER},
    "lone_cluster": {
        "stratum": _STRATUM,
        "cluster": _CLUSTER * (_STRATUM > 0),
        "single_cluster": "average",
    },
    "published": {
        "weight": _WEIGHT,
        "replicate_weights": {"method": "fay", "rho": 0.3, "columns": list(_HALVES)},
    },
    "domains": {
        "unsampled": None,
        "population": _FRAME,
        "domain": _REGION[:_N],
        "cluster": np.arange(_N) // 8,
    },
    "nonresponse": {"responded": np.arange(_N) % 5 > _EXACT.x[:_N], "bootstrap": (10, 4)},
    "censoring_weights": {"censoring_weights": True, "bootstrap": (10, 4)},
}
_ESTIMATORS = {"kaplan_meier": ["kaplan_meier"], "assisted": ["auto", "model_assisted"]}
_PAPER = {"estimators": ["model_based", "kaplan_meier"], "bootstrap": (10, 4)}

JOBS = {
    f"{family}-{name}": {"estimators": estimators} | keywords
    for family, estimators in _ESTIMATORS.items()
    for name, keywords in _SITUATIONS.items()
} | {
    f"model_based-{name}-{interval}": _SITUATIONS[name] | _PAPER | {"interval": interval}
    for name in ("simple", "whole_times", "efron", "two_covariates")
    for interval in ("calibrated", "paper")
}
JOBS["model_based-conditional"] = _PAPER | {"conditional_at": [-0.5, 0.5], "interval": None}
CASES = [*JOBS, "study"]


def outcome(case):
    if case == "study":
        options = {"estimators": ["kaplan_meier", "model_based"], "times": [0.07, 0.09]}
        return to_document(
            study({"model": "paper"}, sample_size=30, repetitions=6, seed=1, **options)
        )
    return estimate(**_EXACT.keywords | {"times": [6, 10, 16], "seed": 1} | JOBS[case]).to_dict()


def figures(document, path=""):
    """Every number and warning code, by its path in the document. Wording is free to change."""
    if isinstance(document, dict):
        return {
            name: value
            for key, item in document.items()
            if key != "risk_table"
            for name, value in figures(item, f"{path}/{key}").items()
        }
    if isinstance(document, list) and any(isinstance(item, dict) for item in document):
        if path.endswith("warnings"):
            return {path: sorted(item["code"] for item in document)}
        return figures(dict(enumerate(document)), path)
    return {} if isinstance(document, str) else {path: document}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for case in CASES:
        if case.startswith(tuple(sys.argv[1:]) or ""):
            text = json.dumps(figures(outcome(case)))
            rounded = json.loads(text, parse_float=lambda t: float(f"{float(t):.12g}"))
            (FOLDER / f"{case}.json").write_text(json.dumps(rounded, separators=(",", ":")) + "\n")
