import json

import pytest
from typer.testing import CliRunner

from nextleg.errors import InputError
from nextleg_services.cli import app


def experiment(*arguments):
    result = CliRunner().invoke(app, ["experiment", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_json_is_a_row_for_each_policy_with_the_printed_value():
    rows = json.loads(experiment(1, "--json"))

    assert [(row["policy"], row["cost_min"], row["printed_cost_min"]) for row in rows] == [
        ("nda", 180, 180),
        ("fra", 163, 163),
        ("pra", 173, None),
        ("live", 163, None),
    ]


def test_a_row_carries_its_parameters_and_its_interval():
    rows = json.loads(
        experiment(5, "--trials", 3, "--noise", "white", "--beta-as", "std", "--json")
    )

    given = {"policy": "pra", "mn": 5, "mlv": 5, "beta": 100, "cov_percent": 50, "trials": 3}
    assert rows[-2].items() >= (given | {"noise": "white", "beta_as": "std"}).items()
    assert all(row["cost_low_min"] < row["cost_min"] < row["cost_high_min"] for row in rows)


def test_the_seed_alone_decides_the_results():
    first, again, other = (experiment(4, "--trials", 2, "--seed", s, "--json") for s in (1, 1, 2))

    assert first == again
    assert json.loads(first)[0]["cost_min"] != json.loads(other)[0]["cost_min"]


@pytest.mark.parametrize("number", range(1, 7))
def test_each_table_is_printed_and_makes_a_page_even_from_one_trial(tmp_path, number):
    printed = experiment(number, "--trials", 1, "--report", tmp_path / "page.html")

    page = (tmp_path / "page.html").read_text()
    for text in (printed, page):
        assert f"Table {number}. " in text
        assert "stand-in" in text
    assert "<svg" in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([7], "no Table 7"),
        ([0], "no Table 0"),
        ([2, "--trials", 0], "trials is 0"),
        ([2, "--seed", -1], "seed is -1"),
        ([2, "--report", "absent/page.html"], "there is no folder absent"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        experiment(*arguments)
