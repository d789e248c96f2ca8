import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lightforest.output import print_json, records_table, write_csv
from mininet_scenarios.requirements import require_emulation
from mininet_scenarios.runner import run_scenario
from mininet_scenarios.scenario import load_scenario, shipped_scenarios
from optical_model import InvalidInput


def run(args: Namespace) -> int:
    if args.list:
        listed = [{"name": name, "file": str(path)} for name, path in shipped_scenarios().items()]
        print(json.dumps(listed, indent=2) if args.json else records_table(listed))
        return 0
    if not args.scenario:
        raise InvalidInput(f"name a scenario file, or one of {', '.join(shipped_scenarios())}")
    scenario, network = load_scenario(args.scenario)
    if args.check:
        checked = scenario.model_dump_json(indent=2, exclude_defaults=True)
        print(checked if args.json else f"{args.scenario}: no mistakes")
        return 0
    require_emulation()
    folder = Path(args.out or Path("results", Path(args.scenario).stem))
    folder.mkdir(parents=True, exist_ok=True)

    result = run_scenario(scenario, network, args.plugins)
    document = {"ok": not result.missed, **asdict(result)}
    receivers = _tabled(document["receivers"])
    (folder / "result.json").write_text(json.dumps(document, indent=2) + "\n")
    write_csv(folder / "receivers.csv", receivers)
    write_csv(folder / "steps.csv", document["steps"])
    from lightforest.drawing import save
    from mininet_scenarios.timeline_chart import timeline_chart

    save(timeline_chart(result), folder / "timeline.png")
    if args.json:
        print_json(document)
    else:
        tables = (records_table(rows) for rows in (document["steps"], receivers) if rows)
        verdict = "\n".join(f"MISSED: {miss}" for miss in result.missed) or "PASS"
        print(result.name, *tables, f"{verdict}\nResults are in {folder}", sep="\n\n")
    return 1 if result.missed else 0


def _tabled(receivers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without the spans, and with each copy's losses only if some session has two."""
    known = {key for each in receivers for key, value in each.items() if value is not None}
    columns = known - {"spans", "one_copy_spans"}
    return [{key: each[key] for key in each if key in columns} for each in receivers]
