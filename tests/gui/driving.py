"""Using the page as a person does, and its server as the page does."""

import json
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd

from tests.synthetic import CRUST, delayed, history_from, network


def asking(port):
    def ask(path, body=None, headers=None):
        connection = HTTPConnection("127.0.0.1", port)
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        content = response.read()
        connection.close()
        is_json = response.getheader("content-type") == "application/json"
        return response.status, json.loads(content) if is_json else content

    return ask


def new_tab(ask):
    return f"/tabs/{ask('/tabs', b'')[1]['key']}"


def drop(ask, tab, **files):
    added = [ask(f"{tab}/file?name={name}", content)[1]["name"] for name, content in files.items()]
    return ask(f"{tab}/inputs", {"added": added})[1]


def answer(ask, path, body=None):
    status, content = ask(path, body)
    assert status == 200, content
    return content


def event_of(ask, tab, event_id):
    return answer(ask, f"{tab}/event?event={quote(event_id)}")


def change(ask, tab, event_id, action, **step):
    return answer(ask, f"{tab}/change", {"event_id": event_id, "action": action, **step})


def synthetic_files(n_events=6):
    """A catalogue's files by name, and its true origins. The second event's first pick is 0.6 s late."""
    stations = network()
    picks, origins = history_from(stations, CRUST, n_events)
    picks = delayed(picks, np.arange(len(picks)) == 2 * len(stations), 0.6)
    tables = {"picks.csv": picks, "stations.csv": stations, "model.csv": CRUST}
    return {name: table.to_csv(index=False).encode() for name, table in tables.items()}, origins


def settle(page):
    page.locator("#progress").wait_for(state="hidden")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()
    settle(page)


def key(page, name):
    page.keyboard.press(name)
    settle(page)


def tick(page, label):
    page.get_by_label(label, exact=True).click()
    settle(page)


def tab_of(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def number(page, name):
    return float(page.inner_text(f"#{name}").strip("°kms ±"))


def shown_origin(page):
    place = (number(page, name) for name in ("latitude", "longitude", "depth"))
    return pd.Timestamp(page.inner_text("#origin"), tz="UTC"), *place


def downloaded(page, name):
    press(page, "3. Save and export")
    with page.expect_download() as download:
        press(page, name)
    press(page, "2. Review")
    return Path(download.value.path())
