"""A program written against the first release keeps working. Additions are allowed."""

import json

import jsonschema_rs
import pytest

from service.specification import specification_text
from tests.caller import Caller, varied_work
from tests.released import interface, records

RELEASED = records.read("interface")
TODAY = json.loads(specification_text())


def alternatives(schema, document):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return alternatives(document["components"]["schemas"][name], document)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [a for o in options for a in alternatives(o, document)] if options else [schema]


def shape(schema, document, path):
    """For each field below a schema, the types or listed values it takes, and if it is required."""
    values, required, below = set(), set(), {}
    for option in alternatives(schema, document):
        listed = [option["const"]] if "const" in option else option.get("enum", ())
        kinds = option["type"] if isinstance(option.get("type"), list) else [option.get("type")]
        values |= {(kind, value) for kind in kinds for value in listed or ["any"]}
        required |= {f"{path}.{name}" for name in option.get("required", ())}
        inner = {f"{path}.{name}": field for name, field in option.get("properties", {}).items()}
        for keyword, suffix in (("items", "[]"), ("additionalProperties", "{}")):
            if isinstance(option.get(keyword), dict):
                inner[path + suffix] = option[keyword]
        for name, field in inner.items():
            more, more_required = shape(field, document, name)
            required |= more_required
            below |= {key: below.get(key, set()) | value for key, value in more.items()}
    return below | {path: values}, required


def shapes(document, direction):
    """The shapes of all that is sent ("request") or of all successful answers, put together."""
    fields, required = {}, set()
    for route, methods in document["paths"].items():
        for method, operation in methods.items():
            if direction == "request":
                parameters = operation.get("parameters", ())
                query = {
                    "properties": {p["name"]: p["schema"] for p in parameters},
                    "required": [p["name"] for p in parameters if p["required"]],
                }
                parts = {"body": operation.get("requestBody", {})}
                parts["parameters"] = {"content": {"": {"schema": query}}}
            else:
                parts = operation["responses"]
            for part, described in parts.items():
                fields[f"{method} {route} {part}"] = set()
                for media, content in described.get("content", {}).items():
                    found = shape(content["schema"], document, f"{method} {route} {part} {media}")
                    fields, required = fields | found[0], required | found[1]
    return fields, required


def uncovered(values, by):
    wider = {"integer": "number"}
    return {
        (kind, value)
        for kind, value in values
        if not by & {(kind, value), (kind, "any"), (wider.get(kind), "any"), (None, "any")}
    }


def test_every_request_of_the_release_is_still_described():
    old, old_required = shapes(RELEASED["openapi"], "request")
    new, new_required = shapes(TODAY, "request")
    assert old.keys() - new.keys() == set()
    assert {path: lost for path in old if (lost := uncovered(old[path], new[path]))} == {}
    holders = {path.rpartition(".")[0] for path in old}
    assert {p for p in new_required - old_required if p.rpartition(".")[0] in holders} == set()


def test_answers_keep_their_fields_and_gain_no_value_that_the_release_would_reject():
    old, old_required = shapes(RELEASED["openapi"], "answer")
    new, new_required = shapes(TODAY, "answer")
    assert old.keys() - new.keys() == set()
    assert {path: added for path in old if (added := uncovered(new[path], old[path]))} == {}
    assert old_required - new_required == set()


def test_the_released_client_reads_todays_answers(server):
    def assert_reads(model, answer):
        jsonschema_rs.validate(RELEASED["client_schemas"][model], answer.json())
        return answer.json()

    with Caller(server.url) as caller:
        file = {"file": ("spells.csv", "weeks,began,kind\n1.5,2020-01-31,a\n2,2020-02-29,b\n")}
        assert_reads("Dataset", caller.post("/v1/datasets", files=file))
        assert_reads("Problem", caller.post("/v1/jobs", json={"sample": {"time": [-1]}}))
        for route, body in varied_work()[1::4]:
            job = assert_reads("Job", caller.post(route, json=body))
            model = {"estimate": "Result", "study": "StudyResult"}[caller.result(job["id"])["kind"]]
            assert_reads(model, caller.get(f"/v1/jobs/{job['id']}/result"))
        assert_reads("Batch", caller.post("/v1/batches", json={"jobs": [varied_work()[0][1]]}))
        assert_reads("JobPage", caller.get("/v1/jobs"))


def test_commands_flags_and_settings_remain():
    today = interface.commands()
    for name, old in RELEASED["commands"].items():
        new = today[name]
        for flag, was in old["flags"].items():
            assert all(new["flags"][flag][key] == was[key] for key in was if was[key]), flag
            assert new["flags"][flag]["switch"] == was["switch"], flag
        assert set(new["required"]) <= set(old["required"])
        assert len(new["arguments"]) >= len(old["arguments"])
        assert sum(new["arguments"]) <= sum(old["arguments"])
    assert set(RELEASED["settings"]) <= set(interface.settings())


@pytest.mark.parametrize("name", RELEASED["python"])
def test_python_names_and_signatures_remain(name):
    today = interface.describe(name)
    for member, old in RELEASED["python"][name].items():
        new = today[member]
        if old is not None:
            assert new["positional"][: len(old["positional"])] == old["positional"], member
            assert set(old["names"]) <= set(new["names"]), member
            assert set(new["required"]) <= set(old["required"]), member
            assert new["open"] or not old["open"], member
