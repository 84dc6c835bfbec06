"""The first page of a design's report."""

import dataclasses

from battrain.decide.cost import own_warnings
from battrain.decide.design.result import Design
from battrain.decide.remedies import first_cost
from battrain.report import answers
from battrain.report.answers import Answer
from battrain.report.blocks import Findings, present
from battrain.report.cost_findings import money
from battrain.report.design_findings import proof, reasons, target, what_to_build, works_table
from battrain.report.study_findings import study_findings
from battrain.report.words import count, sentence
from battrain.study.sampling import uncertain_inputs


def design_answers(design: Design, findings: Findings) -> list[Answer]:
    question, cost = "What should be built?", design.cost
    stands = [_as_it_stands(design), *present(_why(design))]
    if cost is None:
        rest = "The rest of this report is of that nearest layout."
        return [
            *stands,
            Answer(question, findings.verdict, [*reasons(design), rest], None, design.warnings),
        ]
    details = [proof(design), *reasons(design)]
    details.append("The rest of this report is of the fleet with this design.")
    doubts = [each for each in design.warnings if each not in own_warnings(cost)]
    lead = f"{sentence(what_to_build(design))}."
    price = answers.what_it_costs(cost, design.study)
    first = money(first_cost(cost.scenario), cost.currency)
    return [
        *stands,
        Answer(question, lead, details, works_table(design, cost), doubts),
        price._replace(lead=f"{first} to buy; in all, {price.lead}"),
    ]


def _why(design: Design) -> Answer | None:
    """Its table stands among those of the design, so it says whose it is."""
    given = answers.why(design.base)
    if given is None or given.table is None:
        return given
    title = f"{given.table.title}, as the fleet stands"
    return given._replace(table=dataclasses.replace(given.table, title=title))


def _as_it_stands(design: Design) -> Answer:
    """Judged by the design's target. A warning that holds for the design too is given with that."""
    base, risk, late_s = design.base, 1 - design.reliability, design.max_lateness_s
    low, high = base.failure_interval if uncertain_inputs(base.scenario) else [base.failures] * 2
    late = 0 if late_s is None else int((base.columns["lateness_s"] > late_s).sum())
    passed = None
    if max(low, late / base.samples) > risk:
        passed = False
    elif high + late / base.samples <= risk:
        passed = True
    given = answers.does_it_work(base, study_findings(base), passed)
    details, lead = list(given.details), given.lead
    if late:
        details.append(f"On {count(late, 'day')} a train is over {late_s:,.10g} s late.")
        lead = lead if base.failures or passed else "It completes its days, but not on time."
    judged = {True: "That meets", False: "That misses", None: "These days are too few to judge"}
    details.append(f"{judged[passed]} the target, {target(design)}.")
    doubts = [each for each in base.warnings if each not in design.warnings]
    return Answer("Does it work as it stands?", lead, details, None, doubts, passed)
