"""Measure how `--previous` keeps ids, how well it follows a change, and what it saves.

python benchmarks/nightly.py DATA/cases
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from cases import Case, print_header, print_row, read_cases, score, whole
from scipy import sparse

from kromfac_spark import KroMFac, KroMFacWarning, Result
from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import PAPER_GRAPHS


def memberships(result: Result) -> np.ndarray:
    """Rows of node and `community_id`."""
    table = result.memberships.select(["node", "community_id"]).drop_null()
    return np.column_stack([column.to_numpy() for column in table.columns])


def two_nights(case: Case, communities: int | str) -> tuple[float, float]:
    """With 1% of the edges dropped: the share of ids that stay, and the time to a fresh run's."""
    pairs, detector = whole(case.graph).pairs(), KroMFac(communities=communities)
    first = detector.fit(pairs)
    pairs = pairs[np.random.default_rng(0).random(len(pairs)) >= 0.01]
    warm, fresh = detector.fit(pairs, previous=first), detector.fit(pairs)
    before, after = (memberships(result) @ [2**32, 1] for result in (first, warm))
    seconds = [result.run["seconds"]["communities"] for result in (warm, fresh)]
    return np.isin(before, after).mean(), seconds[0] / seconds[1]


def ten_nights(number: int) -> list[float]:
    """One LFR graph turns into another. The last night's NMI, and a fresh run's."""
    (old, _), (new, truth) = (generate_lfr(PAPER_GRAPHS[number], seed) for seed in (0, 1))
    rng, result = np.random.default_rng(0), None
    old, new = rng.permutation(old), rng.permutation(new)
    for share in np.linspace(0, 1, 11):
        pairs = np.concatenate((old[int(share * len(old)) :], new[: int(share * len(new))]))
        result = KroMFac().fit(pairs, previous=result)
    scores = []
    for nodes, ids in (memberships(each).T for each in (result, KroMFac().fit(pairs))):
        cover = sparse.csr_array((np.ones(len(ids)), (nodes, ids)), (truth.shape[0], ids.max() + 1))
        scores.append(score(truth, cover).max)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of cases, with cases.tsv beside it")
    parser.add_argument("--timed", default="lfr16-rn", help="the case that is timed")
    args = parser.parse_args()
    warnings.simplefilter("ignore", KroMFacWarning)  # that fewer than C were found
    cases = read_cases(args.folder)
    small = [case for case in cases.values() if int(case.figures["edges"]) <= 100_000]
    print_header("C", "Cases", "Ids that stay, mean", "Least", "In", f"Time on `{args.timed}`")
    for title, given in (("Given", True), ("`auto`", False)):
        *stays, (_, time) = (
            two_nights(case, case.communities if given else "auto")
            for case in [*small, cases[args.timed]]
        )
        shares = [share for share, _ in stays]
        worst = f"`{small[np.argmin(shares)].name}`"
        print_row(title, len(small), np.mean(shares), min(shares), worst, time)
    print_header("The paper's graph", "NMI after ten nights", "Of a fresh run")
    for number in (1, 4, 6):
        print_row(number, *ten_nights(number))


if __name__ == "__main__":
    main()
