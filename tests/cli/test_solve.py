import json

import pytest
from typer.testing import CliRunner

from nextleg import InputError
from nextleg_services.cli import app

PROBLEM = {
    "vehicles": [{"id": 1, "start_index": 0}],
    "jobs": [{"id": 7, "location_index": 1}],
    "matrices": {"car": {"durations": [[0, 90], [80, 0]]}},
}


def run(*arguments, text=None):
    return CliRunner().invoke(app, ["solve", *arguments], input=text, catch_exceptions=False)


def test_the_answer_alone_is_printed_whether_the_problem_is_a_file_or_piped(tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(PROBLEM), encoding="utf-8-sig")
    for result in (run(str(path), "--time-limit", "0.1"), run("-", text=json.dumps(PROBLEM))):
        assert json.loads(result.stdout)["summary"]["duration"] == 90


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"jobs":\n [}', "problem.json, line 2, column 3: not valid JSON"),
        (b"\xff\x00\xfe", "problem.json: not valid JSON"),
        (json.dumps(PROBLEM | {"matrix": []}).encode(), "problem.json: matrix: this field is not"),
    ],
)
def test_a_fault_names_the_file_and_the_place(tmp_path, content, message):
    path = tmp_path / "problem.json"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        run(str(path))
