import csv
import io
import json

import pytest

from tests.shared_material import SHARED, needs_shared

SAMPLE = "time,event,sex,age,w\n" + "".join(
    f"{(7 * n) % 23 + n % 30},{int(n % 4 > 0)},{'FM'[n % 3 > 0]},{20 + n % 30},{100 + n}\n"
    for n in range(60)
)
TABLE = """Residents

sex,Total,20 to 29,30 to 39,40+
all,7515,3105,2411,1999
M,3700,1500,1200,1000
F,3815,1605,1211,999
"""
MARGINS = {"sex": {"M": 3700, "F": 3815}, "age": {"20-29": 3105, "30-39": 2411, "40+": 1999}}
OPTIONS = {"times": [6, 12], "seed": 1, "estimators": ["reweighted"]}


def test_one_uploaded_table_gives_two_margins(caller):
    sample = {"dataset": caller.upload(SAMPLE)["id"], "time": "time", "event": "event"}
    table = caller.upload(TABLE)["id"]
    margins = {"sex": {"dataset": table, "count": "Total"}, "age": {"dataset": table}}
    options = OPTIONS | {"variance_method": "jackknife"}
    inline = caller.result(sample, {"margins": MARGINS}, **options)
    uploaded = caller.result(sample, {"margins": margins}, **options)
    assert uploaded["estimates"] == inline["estimates"] and uploaded["counts"]["N"] == 7515
    for wrong, said in (
        ({"dataset": table, "cout": "x"}, "cout"),
        ({"dataset": 10 * "0"}, "dataset"),
    ):
        detail = caller.refusal(sample, {"margins": {"sex": wrong}})
        assert "population.margins.sex" in detail and said in detail


def test_the_csv_and_the_report_tell_of_the_calibration(caller):
    sample = {"dataset": caller.upload(SAMPLE)["id"], "time": "time", "event": "event"}
    body = {"sample": sample, "population": {"margins": MARGINS}, **OPTIONS}
    job = f"/v1/jobs/{caller.http.post('/v1/jobs', json=body).json()['id']}"
    made = caller.http.get(f"{job}/result").json()["calibration"]
    rows = csv.DictReader(io.StringIO(caller.http.get(f"{job}/result.csv").text))
    (row,) = [row for row in rows if row["quantity"] == "weight_ratio"]
    assert (float(row["lower"]), float(row["upper"])) == (
        made["smallest_ratio"],
        made["largest_ratio"],
    )
    report = caller.http.get(f"{job}/report").text
    assert "raked to the published margins of sex and age" in report


@needs_shared
def test_r_s_calibrated_curves_and_jackknife_errors(caller):
    dataset = caller.upload((SHARED / "surveys" / "nhanes_cause.csv").read_bytes())["id"]
    sample = {"dataset": dataset, "time": "time", "event": "event", "domain": "sex"}
    sample |= {"weight": "weight", "stratum": "stratum", "cluster": "psu"}
    for case in json.loads((SHARED / "expected" / "calibration.json").read_text())["cases"][1:]:
        method = "linear" if case["method"] == "linear" else "raking"
        population = {"margins": case["totals"], "margins_method": method}
        result = caller.result(sample, population, times=case["times"], estimators=["reweighted"])
        group = result["domains"]["Female"] if "Female" in case["filter"] else result
        found, made = group["estimates"]["reweighted"], result["calibration"]
        assert found["cdf"] == pytest.approx(case["cdf"], rel=1e-9)
        assert found["standard_error"] == pytest.approx(case["se_jkn"], rel=1e-7)
        assert found["degrees_of_freedom"] == case["degrees_of_freedom"]
        ratios = made["smallest_ratio"], made["largest_ratio"]
        assert ratios == pytest.approx(case["weight_ratio_range"])
