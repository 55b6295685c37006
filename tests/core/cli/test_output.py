import io
import sys

import pytest

import ramplab
from ramplab.cli import main
from support.running import UNITS, rising


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    "words",
    [
        ["check", "Łódź"],
        ["compare", "Łódź", "--methods", "1x"],
        ["explain", "out", "--interval", "1"],
    ],
    ids=lambda words: words[0],
)
def test_a_name_that_the_code_page_lacks_is_spelt_out(words, encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ramplab.write_case(rising(units=UNITS.assign(unit=["Łódź", *"BCDE"]), name="Łódź"), "Łódź")
    if "out" in words:
        ramplab.compare("Łódź", ["1x"], out="out")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert "Łódź".encode(encoding, "backslashreplace") in stream.buffer.getvalue()


def test_ctrl_c_as_a_command_loads_is_quiet(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("ramplab.cli.build_app", interrupt)
    with pytest.raises(SystemExit, match="130"):
        main([])
