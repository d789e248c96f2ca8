"""A scenario's result as a chart: when each receiver had light, and the channels in use."""

from matplotlib.figure import Figure

from mininet_scenarios.runner import Result
from optical_model.pictures.style import PALETTE, marker_key


def timeline_chart(result: Result) -> Figure:
    """One bar for each receiver: blue while it gets light, red while it should but does not."""
    figure = Figure(figsize=(10, 2.5 + 0.3 * len(result.receivers)))
    axes, load = figure.subplots(2, sharex=True, height_ratios=[1 + len(result.receivers), 3])
    for row, receiver in enumerate(result.receivers):
        for begin, end, lit in receiver.spans:
            colour = PALETTE[0 if lit else 1]
            axes.barh(row, end - begin, 0.6, begin, color=colour, edgecolor=colour, zorder=3 - lit)
        for begin, end in receiver.one_copy_spans:
            axes.barh(row, end - begin, 0.3, begin, color=PALETTE[5], zorder=2.5)
    names = [f"{each.session} at {each.node}" for each in result.receivers]
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.invert_yaxis()
    times = [step.at for step in result.steps]
    for time in times:
        axes.axvline(time, color="#888888", linewidth=0.6, linestyle=":")
    steps = axes.secondary_xaxis("top")
    labels = [step.step for step in result.steps]
    steps.set_xticks(times, labels, rotation=35, ha="left", size=8, parse_math=False)
    keys = [marker_key("lit", "s", PALETTE[0]), marker_key("outage", "s", PALETTE[1])]
    if any(each.one_copy_spans for each in result.receivers):
        keys.insert(1, marker_key("lit by one copy", "s", PALETTE[5]))
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_title(result.name, parse_math=False)
    used = [step.channels_used for step in result.steps]
    load.step([*times, axes.get_xlim()[1]], [*used, *used[-1:]], where="post", color="black")
    load.set(xlabel="seconds", ylabel="channels", ylim=(0, None))
    return figure
