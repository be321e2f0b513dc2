"""Run a study under Prefect, one task for each step.

The tasks run in the flow's threads and hand their work to Dask. Under a DaskTaskRunner each would
hold a worker's thread while it waited for that work, and enough of them would stall the cluster.
"""

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, wait
from prefect.task_runners import ThreadPoolTaskRunner

from windcloud import DEFAULT_STORE
from windcloud.report.results import notes_of, result_rows
from windcloud.steps.plan import plan_study
from windcloud.steps.runner import STEPS_AT_ONCE, Run
from windcloud.store.objects import Store


# The store's fingerprints decide what is done already, so Prefect's cache is off.
@task(task_run_name="{key}", cache_policy=NO_CACHE, persist_result=False)
def run_step(run: Run, key: str) -> None:
    get_run_logger().info(run.plan.steps[key].description)
    run.step(key)


@task(task_run_name="publish", cache_policy=NO_CACHE, persist_result=False)
def publish(run: Run) -> dict[str, str]:
    publication, log = run.publish().publication, get_run_logger()
    for note in notes_of(publication.assets):
        log.warning(note)
    log.info("Report: %s", run.store.url_of(publication.report_path))
    if rows := result_rows(publication.assets):
        create_table_artifact(rows, description=f"Results of {publication.study}")
    return publication.urls(run.store)


@flow(name="run-study", task_runner=ThreadPoolTaskRunner(max_workers=STEPS_AT_ONCE))
def run_study(
    study_path: str,
    store: str = DEFAULT_STORE,
    scheduler: str | None = None,
    workers: int | None = None,
    only: list[str] | None = None,
) -> dict[str, str]:
    """Compute what the store lacks of a study, publish it, and return each product's URL by key."""
    plan, target = plan_study(study_path), Store.at(store)
    with Run(plan, target, only=only or (), scheduler=scheduler, workers=workers) as run:
        futures: dict[str, PrefectFuture[None]] = {}
        for step in run.steps:
            needs = [futures[key] for key in step.needs]
            futures[step.key] = run_step.submit(run, step.key, wait_for=needs, return_state=False)
        wait(list(futures.values()))
        for future in futures.values():
            future.result()  # raises the first failure, before anything is published
        return publish(run, wait_for=list(futures.values()))
