# A Flink cluster with a Beamline worker pool beside its task manager.
#
#   beamline image --out beamline-image          (in this file's folder)
#   mkdir -p -m 777 /tmp/beamline
#   docker compose up --build --detach
#   beamline run pipeline.ts --runner flink --flink-master localhost:8081 \
#     --worker-pool localhost:50000 --artifacts-dir /tmp/beamline/artifacts
#
# /tmp/beamline has one path everywhere, so it serves for staged files, checkpoints and the job's own data.

x-flink: &flink
  image: flink:1.20.3-java17
  environment:
    FLINK_PROPERTIES: |
      jobmanager.rpc.address: jobmanager
      taskmanager.numberOfTaskSlots: 2
      taskmanager.memory.process.size: 2g
      taskmanager.memory.task.off-heap.size: 128m
      taskmanager.memory.jvm-metaspace.size: 512m
      execution.checkpointing.savepoint-dir: file:///tmp/beamline/savepoints
  volumes:
    - /tmp/beamline:/tmp/beamline

services:
  jobmanager:
    <<: *flink
    command: jobmanager
    ports:
      # Whoever reaches Flink's REST port can run code on the cluster.
      - 127.0.0.1:8081:8081

  taskmanager:
    <<: *flink
    command: taskmanager
    depends_on: [jobmanager]

  worker-pool:
    build: beamline-image
    command: [pool, --port, "50000"]
    # The task manager and its workers find each other on localhost, so the pool needs no open port.
    network_mode: service:taskmanager
    init: true
    restart: unless-stopped
    volumes:
      - /tmp/beamline:/tmp/beamline
