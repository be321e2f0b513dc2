# worker.sh deploys this, and gives the WINDCLOUD_ variables their defaults.
name: windcloud

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $WINDCLOUD_HOME }}"

definitions:
  pool: &pool
    name: windcloud
  run: &run
    store: "{{ $WINDCLOUD_STORE }}"
    scheduler: "{{ $WINDCLOUD_SCHEDULER }}"
    public_url: "{{ $WINDCLOUD_PUBLIC_URL }}"
    # A retry goes on from what the store has. Wrong input is never retried.
    retries: 3
    retry_delay_seconds: 300

deployments:
  - name: windcloud
    entrypoint: flows/study.py:ingest
    work_pool: *pool
    parameters: *run
    # The Climate Data Store caps the jobs that an account has queued.
    concurrency_limit: { limit: 1, collision_strategy: ENQUEUE }

  - name: windcloud
    entrypoint: flows/study.py:run_study
    work_pool: *pool
    parameters: *run
    concurrency_limit: { limit: 4, collision_strategy: ENQUEUE }

  - name: windcloud
    entrypoint: flows/study.py:refresh
    work_pool: *pool
    parameters:
      <<: *run
      study_paths: ["{{ $WINDCLOUD_REFRESH }}"]
    schedules:
      - { slug: weekly, cron: "0 3 * * 1", timezone: UTC }
    concurrency_limit: { limit: 1, collision_strategy: CANCEL_NEW }

  - name: windcloud
    entrypoint: flows/health.py:check_store
    work_pool: *pool
    parameters:
      store: "{{ $WINDCLOUD_STORE }}"
      retries: 2
      retry_delay_seconds: 600
    schedules:
      # The day before the refresh, which then repairs what this finds.
      - { slug: weekly, cron: "0 3 * * 0", timezone: UTC }
    concurrency_limit: { limit: 1, collision_strategy: CANCEL_NEW }
