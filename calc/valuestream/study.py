"""`kind: value-stream`: a line's carbon by green and lean waste, now and in a future state."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from calc.errors import InputError
from calc.study.amounts import Count, Time
from calc.study.context import Context, Study, at
from calc.study.result import Result
from calc.valuestream.model import Stream
from calc.valuestream.report import report
from calc.valuestream.resolve import Resolver, check_space
from calc.valuestream.spec import MAX_STEPS, Change, Money, StepSpec, StoreSpec


class ValueStreamStudy(Study):
    steps: dict[str, StepSpec] = Field({}, max_length=MAX_STEPS)
    hours: Time | None = None
    store: StoreSpec = StoreSpec()
    ordered: Count | None = None  # units a day; what the line makes beyond them is overproduction
    energy_price: Money | None = None
    future: dict[str, Change] = Field({}, max_length=MAX_STEPS)
    also_in: Literal["lb", "t"] | None = None


STUDY = ValueStreamStudy


def run(study: ValueStreamStudy, context: Context) -> Result:
    resolver = Resolver(context, study.hours, study.energy_price)
    return report(_typed(study, resolver), study.future, resolver, study.also_in)


def _typed(study: ValueStreamStudy, resolver: Resolver) -> Stream:
    steps = []
    for name, spec in study.steps.items():
        with at("steps", name):
            steps.append(resolver.with_facts(resolver.step(name, spec), spec))
    with at("store"):
        stream = Stream(tuple(steps), resolver.use(study.store), study.store.charge == "stay")
    with at("steps"):
        check_space(stream)
    if study.ordered is None:
        return stream
    with at("ordered"):
        if stream.output is None:
            raise InputError("give the 'good' parts of a step too, so that there is something to compare it with")
        return replace(stream, excess=max(0.0, stream.output - resolver.daily(study.ordered, "piece").value))
