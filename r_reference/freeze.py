"""Run the cases in R and save its answers: ``python r_reference/freeze.py [PATTERN ...]``.

It needs survey, spdep, SUMMER and INLA. A pattern such as ``"design/*"`` picks some cases.
"""

import sys

from pysummer.r.comparison import judge
from pysummer.r.harness import ask
from pysummer.r.session import Session
from pysummer.r.validation import chosen_cases

if __name__ == "__main__":
    with Session() as session:
        for case in chosen_cases(sys.argv[1:]):
            if not case.data_sets:
                ours, seconds = case.prepare()
                answer = ask(ours, session)
                case.freeze(answer)
                print(f"{case.name}: {judge(ours, answer, seconds)}\n", flush=True)
