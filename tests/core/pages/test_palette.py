from itertools import combinations

import numpy as np
import pytest

from ramplab.pages.kit.palette import METHOD_ROWS, Palette, fills

# On linear RGB, from Machado, Oliveira and Fernandes, "A Physiologically-based Model for Simulation of Color
# Vision Deficiency" (2009), at full severity.
VISION = {
    "usual": np.eye(3),
    "protan": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deutan": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = XYZ @ np.clip(vision @ linear, 0, 1) / XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("theme", [0, 1])
@pytest.mark.parametrize("vision", VISION)
def test_methods_with_one_line_pattern_stay_apart_for_colour_blind_readers(vision, theme):
    close = [
        (a, b, round(distance))
        for row in METHOD_ROWS.values()
        for a, b in combinations([pair[theme] for pair in row], 2)
        if (distance := np.linalg.norm(lab(a, VISION[vision]) - lab(b, VISION[vision]))) < 15
    ]
    assert close == []


def test_an_installed_method_keeps_its_look_and_no_two_share_one():
    installed = [f"m{number}" for number in range(14)]
    alone, crowded = Palette(installed), Palette(installed)
    looks = [crowded[name] for name in [*(f"variant{number}" for number in range(15)), *installed]]
    assert alone["m9"] == crowded["m9"]
    assert len({(look.colour, look.dash) for look in looks}) == len(looks)


def test_groups_get_different_colours():
    assert len(set(fills(["Gas CC", "Gas CT", "hydro", "other", "Wind"]).values())) == 5
