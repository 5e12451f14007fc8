# With the Compose stack running: docker compose exec prefect-worker prefect --no-prompt deploy --all
name: enersweep
pull: []  # the flow is installed in the image

deployments:
  - name: morocco-national
    entrypoint: enersweep.scheduled:scheduled_sweep
    parameters:
      study: morocco-national  # or your own, such as /studies/study.yaml
      out: s3://cubes/morocco-national
      scheduler: tcp://dask-scheduler:8786
    schedules:
      - {cron: "0 2 * * *", timezone: Africa/Casablanca}
    concurrency_limit: 1
    work_pool: {name: enersweep}
