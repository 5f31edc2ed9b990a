# A cluster on one machine. The coordinator runs the broker itself, so the image
# of `make image` is the only one needed.
#
#   export RSPIDER_TOKEN=$(openssl rand -hex 16)
#   WORKERS=4 docker compose -f deploy/compose.yaml -p rspider up

x-process: &process
  image: ${IMAGE:-rspider:dev}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    RSPIDER_JOB: digits
    RSPIDER_TOKEN: ${RSPIDER_TOKEN:?set it to a secret of your choice}
    # On one machine, a peer that is a minute late is not coming.
    RSPIDER_TIMEOUT: 1m

services:
  coordinator:
    <<: *process
    command:
      - coordinator
      - /examples/digits.csv.gz
      - --drop=65
      - --out=/result/digits
      - --listen=0.0.0.0:4222
      - --http=0.0.0.0:8080
      # The broker ends with the job, and a worker that came later would never
      # learn of that. So wait for them all.
      - --workers=${WORKERS:-2}
    ports: ["127.0.0.1:${STATUS_PORT:-8080}:8080"]
    volumes: ["result:/result"]
    stop_grace_period: 30s # to write a checkpoint

  worker:
    <<: *process
    command: [worker, "--nats=nats://coordinator:4222"]
    depends_on: [coordinator]
    deploy:
      replicas: ${WORKERS:-2}

volumes:
  result:
