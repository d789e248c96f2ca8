from types import SimpleNamespace

from mininet_scenarios.runner import Result, StepResult
from mininet_scenarios.timeline_chart import timeline_chart

FORMULA = r"$\nosuch$"  # Matplotlib would fail to typeset it


def test_each_span_is_a_bar_and_names_stay_text():
    spans = [(0, 1, True), (1, 1.5, False)]
    receiver = SimpleNamespace(session="tv", node=FORMULA, spans=spans, one_copy_spans=[])
    steps = [StepResult(1, f"cut {FORMULA}", 5, False, 1, 3)]
    figure = timeline_chart(Result(FORMULA, steps, [receiver]))
    figure.draw_without_rendering()
    bars = figure.axes[0]
    assert [(bar.get_x(), bar.get_width()) for bar in bars.patches] == [(0, 1), (1, 0.5)]
    assert [label.get_text() for label in bars.get_yticklabels()] == [f"tv at {FORMULA}"]
