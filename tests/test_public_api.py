"""What has been public stays so. An addition passes; a removal or a change fails."""

import pandas as pd
import pytest

from arrayloc.cli.app import main
from tests.public_api import EXAMPLES, facts, promises, signature_facts


def test_every_promise_is_kept(tmp_path):
    true = set(facts(tmp_path))
    assert promises()
    assert [promise for promise in promises() if promise not in true] == []


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: None, True),
        (lambda a, c=2, b=1, *, d=3: None, False),
        (lambda a, b=2, *, d=3: None, False),
        (lambda a, b=1, *, d=3, e: None, False),
        (lambda a, b=1: None, False),
        (lambda z, b=1, *, d=3: None, False),
    ],
)
def test_only_an_addition_keeps_a_signatures_promises(later, is_kept):
    promised = set(signature_facts("f", lambda a, b=1, *, d=3: None))
    assert (promised <= set(signature_facts("f", later))) == is_kept


@pytest.mark.parametrize(
    ("rows", "more", "code"),
    [(slice(20), [], 0), (slice(2), [], 1), (slice(0), [], 2), (slice(20), ["--no-such-flag"], 2)],
    ids=["one event of two located", "none located", "unusable input", "unusable command"],
)
def test_exit_codes(rows, more, code, tmp_path):
    pd.read_csv(EXAMPLES / "picks.csv")[rows].to_csv(tmp_path / "picks.csv", index=False)
    inputs = [tmp_path / "picks.csv", "--stations", EXAMPLES / "stations.csv"]
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, ["locate", *inputs, "--no-report", "--out", tmp_path / "out", *more])))
    assert stop.value.code == code
