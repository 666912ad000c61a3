"""How often the 90 % errors hold the source, for synthetic events in crusts that differ from the model.

python -m benchmarks.coverage [N_EVENTS]
"""

import sys

import arrayloc
from tests import synthetic_crusts
from tests.synthetic import CRUST

N_STATIONS = (5, 20, 100)
ROWS = (*((crust, 150.0) for crust in synthetic_crusts.CRUSTS), ("layered and lateral", 40.0))


def main(n_events: int) -> None:
    print(
        f"| Crust | Network radius | {' | '.join(f'{count} stations' for count in N_STATIONS)}"
        " |\n|---|---|---|---|---|"
    )
    for crust, radius_km in ROWS:
        cells = []
        for count in N_STATIONS:
            picks, stations, sources = synthetic_crusts.catalogue(
                crust, count, n_events, 1000 + count, radius_km
            )
            events = arrayloc.locate(
                picks, stations, model=CRUST, settings={"report": {"max_events": 0}}
            ).events
            cells.append(
                " / ".join(f"{100 * share:.0f}" for share in synthetic_crusts.coverage(events, sources))
            )
        print(f"| {crust} | {radius_km:g} km | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
