"""compare's bound does not pass what it could not measure."""

from tests.support.commands import QUICK, ccsweep


def test_for_reverse_flows_it_names_a_metric_that_shows_their_change(capsys):
    for mbps in (2, 4):
        words = ("direction=reverse", f"rate_mbps={mbps}", "duration_s=3", f"out=at{mbps}")
        assert ccsweep("run", *words, *QUICK) == 0
    words = ("compare", "at2", "at4", "max_change_percent=10")
    assert ccsweep(*words, "y=goodput_mbps") == 3
    advice = capsys.readouterr().err.split()[-1].replace("GROUP", "main")
    assert ccsweep(*words, advice) == 3 and "changed by over 10%" in capsys.readouterr().err
