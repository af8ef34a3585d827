import pytest
from pydantic import ValidationError

from estimation.problem import Problem
from estimation.studies import Study
from service.intake import JobRequest, StudyRequest, build_work
from tests.doors import spells


@pytest.mark.parametrize(("model", "work"), [(JobRequest, Problem), (StudyRequest, Study)])
def test_the_published_examples_are_accepted(model, work):
    for example in model.model_json_schema()["examples"]:
        request = model.model_validate(example)
        assert isinstance(build_work(request, {}.__getitem__), work)
        assert (
            model.model_validate(request.model_dump(mode="json")).model_dump()
            == request.model_dump()
        )


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"estimater": "auto"}, ("estimater",)),
        ({"sample": {**spells(1), "weights": [1]}}, ("sample", "weights")),
        ({"sample": {"time": [[1]] * 1000}}, ("sample", "time")),
        ({"sample": {"time": 3}}, ("sample", "time")),
        ({"sample": {"event_values": [None]}}, ("sample", "event_values")),
        ({"population": {"includes_sample": "false"}}, ("population", "includes_sample")),
        ({"seed": "1"}, ("seed",)),
        ({"seed": 1.5}, ("seed",)),
        ({"confidence": True}, ("confidence",)),
        ({"times": ["3"] * 1000}, ("times", 0)),
        ({"bandwidths": "oracle"}, ("bandwidths",)),
    ],
)
def test_a_wrong_shape_gives_one_error_at_its_place(changes, place):
    with pytest.raises(ValidationError) as caught:
        JobRequest.model_validate({"sample": spells(1), **changes})
    assert [error["loc"] for error in caught.value.errors()] == [place]
