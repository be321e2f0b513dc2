"""The commands that plan, run and show a study: check, run, demo and status."""

from typing import Any

from rich.filesize import decimal

from windcloud.cli.progress import watching
from windcloud.cli.results import show_publication
from windcloud.cli.terminal import say, show_notes, show_table
from windcloud.demo import STUDY
from windcloud.errors import RunError
from windcloud.report.results import grouped_notes
from windcloud.run.corrections import correction_note
from windcloud.run.plan import is_study_file, plan_study
from windcloud.run.runner import Run
from windcloud.run.status import states
from windcloud.store import catalogue
from windcloud.store.objects import Store
from windcloud.store.publication import Publication


def check(study: str, store: str) -> None:
    target = Store.at(store)
    plan = plan_study(study).on(target)
    notes = {key: fetch.cost_notes(target) for key, fetch in plan.fetches.items()}
    state, steps = states(plan, target), plan.steps
    rows = [
        {
            "Step": key,
            "What": step.description,
            "Data": decimal(int(step.estimate.size)),
            "CPU time": _duration(step.estimate.cpu_seconds),
            "State": state[key],
        }
        for key, step in steps.items()
    ]
    show_table(rows, names=("Step", "What"), words=("State",))
    notes |= {key: [*notes.get(key, ()), *step.notes] for key, step in steps.items()}
    show_notes(grouped_notes(notes, {key: step.key.kind.name for key, step in steps.items()}))
    # Two keys may share one product, which is then computed once.
    left = {
        at.product: at.estimate for key, at in steps.items() if state[key] in ("to do", "outdated")
    }
    work = "There is nothing to compute."
    if left:
        size, seconds = map(sum, zip(*left.values(), strict=True))
        work = (
            f"To do: {decimal(int(size))} before compression, "
            f"and roughly {_duration(seconds)} of CPU time."
        )
    say(f"The study {plan.study} is sound. {work}")
    if publication := catalogue.current(target, plan.study):
        _show_corrections(publication, target)


def run(study: str, store: str, **options: Any) -> None:
    target = Store.at(store)
    with watching() as shown, Run(plan_study(study), target, progress=shown, **options) as job:
        outcome = job.everything()
    show_publication(outcome.publication, target)
    if outcome.left_out:
        say(f"Not computed, and so not in the collection: {', '.join(outcome.left_out)}")
    if not outcome.computed:
        say("Nothing had to be computed" + ("." if outcome.is_new else " or published."))


def demo(store: str, **options: Any) -> None:
    run(str(STUDY), store, offline=True, **options)


def status(study: str | None, store: str) -> None:
    source = Store.at(store)
    if study is None:
        _show_studies(source)
    elif is_study_file(study):
        check(study, store)
    else:
        show_publication(publication := catalogue.published(source, study), source)
        _show_corrections(publication, source)


def _show_studies(store: Store) -> None:
    publications, troubles = catalogue.survey(store)
    rows = [
        {"Study": each.study, "Published": each.published, "Products": str(len(each.assets))}
        for each in publications
    ]
    rows += [{"Study": name, "Published": "cannot be read", "Products": ""} for name in troubles]
    show_table(rows, names=("Study",))
    say(f"Store: {store}" if rows else f"Nothing is published in {store} yet.")
    for publication in publications:
        _show_corrections(publication, store)
    if troubles:
        raise RunError(". ".join(troubles.values()))


def _show_corrections(publication: Publication, store: Store) -> None:
    if note := correction_note(store, publication):
        say(note)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
