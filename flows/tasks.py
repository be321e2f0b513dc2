"""The stages of a run as Prefect tasks, one for each fetch and each step.

The tasks run in the flow's threads and hand their work to Dask. Under a DaskTaskRunner each would
hold a worker's thread while it waited for that work, and enough of them would stall the cluster.
"""

import re
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_link_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, wait

from windcloud.products import kinds
from windcloud.report.results import notes_of, rows_of
from windcloud.report.sections.assessment.headline import headlines
from windcloud.report.sections.assessment.layouts import layouts_of
from windcloud.run.runner import Run


# The store's fingerprints decide what is done already, so Prefect's cache is off.
@task(task_run_name="fetch {key}", cache_policy=NO_CACHE, persist_result=False)
def fetch(run: Run, key: str) -> None:
    run.fetch(key)


@task(task_run_name="{key}", cache_policy=NO_CACHE, persist_result=False)
def run_step(run: Run, key: str) -> None:
    get_run_logger().info(run.plan.steps[key].description)
    run.step(key)


@task(task_run_name="publish", cache_policy=NO_CACHE, persist_result=False)
def publish(run: Run, public_url: str | None) -> dict[str, str]:
    publication, log, store = run.publish().publication, get_run_logger(), run.store
    for note in notes_of(publication.assets):
        log.warning(str(note))
    root = public_url or (Path(store.url).as_uri() if store.is_local else store.url)
    report = f"{root.rstrip('/')}/{publication.kept_report_path}"
    log.info("Report: %s", report)
    key = re.sub("[^a-z0-9]", "-", publication.study.lower())
    results = list(headlines(layouts_of(store, publication.assets)))
    # A study without a layout shows the last table that it has.
    tables = (rows_of(kind, publication.assets) for kind in reversed(kinds().values()))
    rows = [row for each in results for row in each.rows] or next(filter(None, tables), [])
    said = dict.fromkeys(text for each in results for text in (f"{each.title}.", *each.remarks))
    description = " ".join([f"Results of {publication.study}.", *said])
    create_table_artifact(rows, f"{key}-results", description)
    create_link_artifact(report, f"Report of {publication.study}", f"{key}-report")
    return publication.urls(store)


def compute(run: Run) -> None:
    """Fetch, and make every step's product. Raises the first failure."""
    for key in run.fetches:
        fetch(run, key)
    run.settle()
    futures: dict[str, PrefectFuture[None]] = {}
    for key, step in run.steps.items():
        needs = [futures[needed] for needed in step.needs]
        futures[key] = run_step.submit(run, key, wait_for=needs, return_state=False)
    wait(list(futures.values()))
    for future in futures.values():
        future.result()
