import pytest

from nextleg.feeds.traffic.lines import parse_line

LINE = ((38.5, -120.2), (40.7, -120.95), (43.252, -126.453))


@pytest.mark.parametrize(
    "text",
    [
        "LINESTRING (-120.2 38.5, -120.95 40.7, -126.453 43.252)",
        "[[-120.2, 38.5, 0], [-120.95, 40.7, 0], [-126.453, 43.252, 0]]",
        "38.5,-120.2 40.7,-120.95 43.252,-126.453",
        "_p~iF~ps|U_ulLnnqC_mqNvxq`@",
    ],
)
def test_a_line_reads_the_same_in_every_form(text):
    assert parse_line(text) == LINE


@pytest.mark.parametrize(
    "text",
    [
        "38.5,-120.2 40.7,-120.95 43.252,-12",
        "38.5,-120.2 40.7,-120.95 43.2",
        "_p~iF~ps|U_ulLnnqC_mqNvxq",
    ],
)
def test_a_point_that_is_cut_off_is_left_out(text):
    assert parse_line(text) == LINE[:2]
