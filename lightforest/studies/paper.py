"""The figures that the paper states in its text, beside ours."""

from lightforest.simulation.points import Row
from lightforest.studies.throughput import STOP_RULES

GROUPS = (7, 14)
WAVELENGTHS = 20
_BASELINES = {"member-only": "Member-Only", "reroute-to-source": "Reroute-to-Source"}
_TREES_SAVED = {"member-only": "0.6", "reroute-to-source": "2.9"}
_MORE_IN_FIRST_TREE = {
    7: {"member-only": "1", "reroute-to-source": "1.5"},
    14: {"member-only": "2", "reroute-to-source": "2.5"},
}


def comparison(forests: list[Row], throughput: list[Row]) -> list[Row]:
    unsplit = {(r["group_size"], r["algorithm"]): r for r in forests if r["splitters"] == 0}

    def lead(group: int, baseline: str, measure: str) -> float:
        return float(unsplit[group, "hslt"][measure] - unsplit[group, baseline][measure])

    rows = []
    for baseline, name in _BASELINES.items():
        saved = -lead(14, baseline, "link_stress")
        text = f"wavelengths saved over {name}, group of 14, no splitter"
        rows.append((text, _TREES_SAVED[baseline], f"{saved:.2f}"))
    for group in GROUPS:
        for baseline, name in _BASELINES.items():
            more = lead(group, baseline, "first_tree_destinations")
            text = f"more destinations in the first tree than {name}, group of {group}, no splitter"
            rows.append((text, _MORE_IN_FIRST_TREE[group][baseline], f"{more:.2f}"))
    for group in GROUPS:
        share = lead(group, "member-only", "cost") / unsplit[group, "member-only"]["cost"]
        text = f"cost against Member-Only, group of {group}, no splitter"
        rows.append((text, "slightly lower", f"{share:+.1%}"))
    for rule in STOP_RULES:
        ours, theirs = (
            [row for row in throughput if (row["stop_rule"], row["algorithm"]) == (rule, algorithm)]
            for algorithm in ("hslt", "member-only")
        )
        gain, base = max(
            (a["throughput"] - b["throughput"], b["throughput"])
            for a, b in zip(ours, theirs, strict=True)
        )
        text = f"most extra sessions over Member-Only, {rule} rule"
        rows.append((text, "1.6 (9%)", f"{gain:.1f} ({gain / base:.0%})"))
        efficiency = max(row["efficiency"] for row in ours)
        rows.append((f"highest wavelength efficiency, {rule} rule", "85%", f"{efficiency:.0%}"))
    return [dict(zip(("HSLT's result", "paper", "ours"), row, strict=True)) for row in rows]
