"""An experiment: how long does each receiver go dark when a fibre of its tree is cut?

Run it as root: sudo .venv/bin/python examples/cut_under_load.py
"""

from mininet_scenarios import start_lab


def main() -> None:
    with start_lab("nsfnet", splitters=["8"]) as lab:
        session = lab.client.create("8", ["7", "11", "13"])
        print("The source's host:", lab.run("8", "ip -brief -4 address show scope global").strip())

        # Cut the last fibre before node 11, whichever that is.
        links = [link for tree in session["forest"]["trees"] for link in tree["links"]]
        neighbour = next(link["from"] for link in links if link["to"] == "11")
        with lab.streaming(session, rate=1000) as deliveries:
            lab.cut(neighbour, "11")
        for node, got in deliveries.items():
            print(
                f"node {node}: lost {got.lost} of {got.expected}, dark {got.outage * 1000:.0f} ms"
            )

        lab.mend(neighbour, "11")
        received = {node: got.received for node, got in lab.count_packets(session, 100).items()}
        print("Of 100 packets after the mend:", received)


if __name__ == "__main__":
    main()
