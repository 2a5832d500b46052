import pytest

from nextleg import InputError
from nextleg.feeds.traffic import load_feed_config


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "city.toml").write_text(text)
        return load_feed_config(tmp_path / "city.toml")

    return load


def test_secrets_come_from_the_environment_and_stay_out_of_the_configuration(load, monkeypatch):
    config = load('url = "https://example.org/?$limit=9&key=${KEY}"\nheaders.X-Key = "k ${KEY}"')
    monkeypatch.delenv("KEY", raising=False)
    with pytest.raises(InputError, match="city: the environment variable KEY is not set"):
        config.request_headers()
    monkeypatch.setenv("KEY", "a&b")
    assert config.request_url() == "https://example.org/?$limit=9&key=a%26b"
    assert config.request_headers() == {"X-Key": "k a&b"}
    assert "a&b" not in repr(config)


def test_a_shipped_configuration_can_be_extended(load, tmp_path):
    config = load('extends = "aarhus"\nfile = "now.csv"\ncolumns.travel_time = "median"')
    assert (config.url, config.file) == (None, tmp_path / "now.csv")
    assert (config.columns.link_id, config.columns.travel_time) == ("REPORT_ID", "median")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pol_interval_s = 5", "pol_interval_s is not a known setting"),
        ("poll_interval_s = 0", "poll_interval_s: Input should be greater than 0"),
        ('speed_unit = "knots"', "speed_unit: Input should be 'km/h'"),
        ('url = "ftp://example.org"', "url must begin with http"),
        ('url = "https://example.org"\nfile = "a"', "give url or file, not both"),
        ('extends = "paris"', "extends: paris is not one of aarhus, datex2, nyc-dot"),
        ('columns.link_id = "id"', "columns: name travel_time or speed"),
        ('columns.speed = "v"', "columns: name link_id, or columns with coordinates"),
        ('columns = {speed = "v", lat = "y"}', "columns: name all of lat, lon"),
    ],
)
def test_a_fault_in_a_configuration_is_named(load, text, message):
    with pytest.raises(InputError, match=f"city.toml: {message}"):
        load(text)
