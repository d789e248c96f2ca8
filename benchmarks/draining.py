"""How long a drain takes on real switches, and what a cut then costs. Prints Markdown."""

import time

from lightforest.output import markdown_table
from mininet_scenarios import start_lab

COUNTS = (1, 10, 100)


def main() -> None:
    rows = []
    with start_lab("nsfnet", wavelengths=2 * max(COUNTS)) as lab:
        lab.client.plan("8", ["10"], algorithm="hslt-plus")  # starts the process that searches
        for count in COUNTS:
            sessions = [lab.client.create("8", ["10", "11"]) for _ in range(count)]
            with lab.streaming(sessions[count // 2], rate=1000) as deliveries:
                asked = time.perf_counter()
                (drain,) = lab.drain("8", "10")
                seconds = round(time.perf_counter() - asked, 1)
                lab.cut("8", "10")
            expected = sum(each.expected for each in deliveries.values())
            spoilt = sum(each.lost + each.duplicated for each in deliveries.values())
            rows.append((len(drain["moved"]), seconds, expected, spoilt))
            for session in sessions:
                lab.client.delete(session["id"])
            lab.mend("8", "10")
            lab.undrain("8", "10")
    print(markdown_table(("sessions moved", "seconds", "packets", "lost or repeated"), rows))


if __name__ == "__main__":
    main()
