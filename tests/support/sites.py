"""A three-node site that can be checked by hand: a street of two arcs each way, running east."""

from datetime import datetime
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Copenhagen")
FILES = {
    "network.toml": 'timezone = "Europe/Copenhagen"\n',
    "nodes.csv": "node_id,lat,lon\n007,56.0,10.0\nB,56.0,10.01\nC,56.0,10.02\n",
    "arcs.csv": "arc_id,from_node,to_node,length_m,free_flow_kmh\n"
    "ab,007,B,620,36\nbc,B,C,620,72\ncb,C,B,620,\nba,B,007,620,\n",
}


def write_street(folder, **changes):
    """A change such as `arcs_csv=text` adds or replaces a file, and None leaves it out."""
    folder.mkdir(exist_ok=True)
    files = FILES | {".".join(name.rsplit("_", 1)): text for name, text in changes.items()}
    for name, text in files.items():
        if text is not None:
            (folder / name).write_text(text, "utf-8")
    return folder


def at(text):
    """The instant of an ISO time, in Copenhagen if it has no offset."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or ZONE).timestamp()
