"""What the first release offered still works. `released-api.json` was made by that release: never edit it."""

import json
from pathlib import Path

import pytest

from ramplab.cli import main
from ramplab.plugins.loading import released
from ramplab.plugins.registry import Registry
from support.public_api import breaks, describe, signature

RELEASED = json.loads(Path(__file__).with_name("released-api.json").read_text(encoding="utf-8"))


def test_nothing_released_has_gone_or_changed():
    assert "\n".join(breaks(RELEASED, describe())) == ""


def test_the_names_that_built_ins_keep_against_a_users_are_those_released():
    kinds = {kind for kind, _ in released()}
    pinned = {tuple(key.split()) for key in RELEASED if key.count(" ") == 1 and key.split()[0] in kinds}

    assert set(released()) == pinned


@pytest.mark.parametrize("kind", ["method", "scheduler", "pricer", "settlement"])
def test_built_ins_keep_their_released_order(kind):
    pinned = [key.split()[1] for key in RELEASED if key.count(" ") == 1 and key.split()[0] == kind]

    assert [entry.name for entry in Registry().all(kind)][: len(pinned)] == pinned


def test_import_keeps_the_flags_that_every_format_shares(capsys):
    with pytest.raises(SystemExit):
        main(["import", "template", "--help"])

    assert {"--out", "--force", "--plugin"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, more=0, *, c=2, d=3: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, *, c=2: 0, False),
        (lambda a, more=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda renamed, b=1, *, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, needed: 0, False),
    ],
)
def test_a_signature_may_grow_but_must_take_every_old_call(later, compatible):
    first = {"f": signature(lambda a, b=1, *, c=2: 0)}

    assert (not list(breaks(first, {"f": signature(later)}))) == compatible


def test_a_removal_a_change_and_a_new_demand_are_breaks_and_an_addition_is_not():
    first = {"gone": "present", "option": "default: 1", "class": {"required": ["price"]}, "same": "present"}
    later = {"option": "default: 2", "class": {"required": ["more", "price"]}, "same": "present", "new": ""}

    assert [line.split()[0] for line in breaks(first, later)] == ["gone", "option", "class"]
