"""A running service's metrics."""

from prometheus_client.parser import text_string_to_metric_families


class Scrape:
    def __init__(self, text):
        self._samples = [
            s for family in text_string_to_metric_families(text) for s in family.samples
        ]

    def total(self, name, **labels):
        return sum(
            sample.value
            for sample in self._samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


async def scrape(http, *urls):
    """The samples of several processes together."""
    return Scrape("".join([(await http.get(f"{url}/metrics")).text for url in set(urls)]))
