"""How quickly the command line answers."""

from support.startup import heavy_imports


def test_help(measure, benchmark, size):
    text, libraries = measure("help", lambda: heavy_imports("--help"), 1, size.rounds)
    assert "compare" in text
    benchmark.extra_info["libraries"] = len(libraries)
