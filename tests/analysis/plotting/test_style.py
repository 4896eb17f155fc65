"""The look that we list ourselves, to spare seaborn's import, is still seaborn's."""

import seaborn as sns
from pytest import approx

from analysis.formats import colours
from analysis.plotting import style


def test_the_settings_and_colours_are_seaborns():
    theirs = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", font_scale=1.1)}
    assert {key: theirs[key] for key in style.ON_SCREEN} == approx(style.ON_SCREEN)
    names = ("colorblind", "dark", "bright", "deep", "Dark2")
    listed = [x for name in names for x in sns.color_palette(name).as_hex()]
    assert set(listed) ^ set(colours.PALETTE) == {"#ca9161", "#9acd32"}  # Tan was too like orange.
