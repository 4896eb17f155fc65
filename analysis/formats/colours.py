"""The colours of variants and other values, which figures and MLflow's charts share."""

import zlib
from collections.abc import Sequence

# These are seaborn's palettes colorblind, dark, bright and deep, and then ColorBrewer's Dark2.
# The first one's tan is too like its orange, so the second's brown moves up, and a green fills in.
# They are listed here so that logging to MLflow need not wait a second for seaborn to load.
PALETTE = (
    *("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"),
    *("#592f0d", "#fbafe4", "#949494", "#ece133", "#56b4e9"),
    *("#001c7f", "#b1400d", "#12711c", "#8c0800", "#591e71"),
    *("#9acd32", "#a23582", "#3c3c3c", "#b8850a", "#006374"),
    *("#023eff", "#ff7c00", "#1ac938", "#e8000b", "#8b2be2"),
    *("#9f4800", "#f14cc1", "#a3a3a3", "#ffc400", "#00d7ff"),
    *("#4c72b0", "#dd8452", "#55a868", "#c44e52", "#8172b3"),
    *("#937860", "#da8bc3", "#8c8c8c", "#ccb974", "#64b5cd"),
    *("#1b9e77", "#d95f02", "#7570b3", "#e7298a", "#66a61e"),
    *("#e6ab02", "#a6761d", "#666666"),
)
COLOURBLIND = PALETTE[:10]
# Those that most often meet come first, and so differ most. New ones go last.
VARIANTS = (
    *("cubic", "bbr", "linux_reno", "bbr3", "vegas", "sack", "reno", "prague", "dctcp", "fack"),
    *("tahoe", "newreno", "htcp", "copa", "vivace", "bic", "illinois", "ledbat", "highspeed"),
    *("westwood", "scalable", "veno", "hybla", "abc1", "abc2", "reno_sack", "fack_rd", "fack_od"),
    *("fack_od_rd", "jacobson88", "rfc793", "slow_start", "chiu_jain", "rate_aimd", "cbr"),
)


def places_of_variants(names: Sequence[str]) -> list[int]:
    """Returns palette indices. A user's variant gets a spare one by a hash of its name."""
    spares, indices = len(PALETTE) - len(VARIANTS), {name: n for n, name in enumerate(VARIANTS)}
    for name in sorted(set(names) - set(VARIANTS)):
        wanted = (zlib.crc32(name.encode()) + step for step in range(spares))
        places = [len(VARIANTS) + each % spares for each in wanted]
        indices[name] = next((each for each in places if each not in indices.values()), places[0])
    return [indices[name] for name in names]


def of_variant(name: str) -> str:
    return PALETTE[places_of_variants([name])[0]]
