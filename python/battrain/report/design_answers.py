"""The first page of a design's report."""

from battrain.decide.design.result import Design
from battrain.decide.remedies import first_cost
from battrain.report import answers
from battrain.report.answers import Answer
from battrain.report.blocks import Findings, present
from battrain.report.cost_findings import money
from battrain.report.design_findings import proof, target, what_to_build, works_table
from battrain.report.study_findings import study_findings
from battrain.report.words import count, sentence
from battrain.study.sampling import uncertain_inputs


def design_answers(design: Design, findings: Findings) -> list[Answer]:
    question, cost = "What should be built?", design.cost
    stands = [_as_it_stands(design), *present(answers.why(design.base))]
    if cost is None:
        rest = "The rest of this report is of that nearest layout."
        return [
            *stands,
            Answer(question, findings.verdict, [design.reason, rest], None, design.warnings),
        ]
    details = [f"The target is {target(design)}.", proof(design), design.reason]
    doubts = [each for each in design.warnings if each not in answers.cost_warnings(cost)]
    lead = f"{sentence(what_to_build(design))}."
    price = answers.what_it_costs(cost, None)
    first = money(first_cost(cost.scenario), cost.currency)
    return [
        *stands,
        Answer(question, lead, details, works_table(design, cost), doubts),
        price._replace(lead=f"{first} to buy, and in all {price.lead}"),
    ]


def _as_it_stands(design: Design) -> Answer:
    """Judged by the design's target. A warning that holds for the design too is given with that."""
    base, risk, late_s = design.base, 1 - design.reliability, design.max_lateness_s
    given = answers.does_it_work(base, study_findings(base))
    low, high = base.failure_interval if uncertain_inputs(base.scenario) else [base.failures] * 2
    late = 0 if late_s is None else int((base.columns["lateness_s"] > late_s).sum())
    details, lead = list(given.details), given.lead
    if late:
        details.append(f"On {count(late, 'day')} a train is over {late_s:,.10g} s late.")
        lead = lead if base.failures else "It completes its days, but not always on time."
    passed = None
    if low > risk or late == base.samples:
        passed, details = False, [*details, "That misses the target."]
    elif high + late / base.samples <= risk:
        passed, details = True, [*details, "That meets the target."]
    doubts = [each for each in base.warnings if each not in design.warnings]
    return Answer("Does it work as it stands?", lead, details, None, doubts, passed)
