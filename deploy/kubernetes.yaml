# A Flink session cluster with a Beamline worker pool in each task manager's pod. The image holds the pipeline's
# code, so the submitter shares no folder with the cluster.
#
#   beamline build pipeline.ts --out beamline-build
#   beamline image --bundle beamline-build --out beamline-image
#   docker build --tag REGISTRY/pipeline:1 beamline-image && docker push REGISTRY/pipeline:1
#   kubectl apply -f kubernetes.yaml             (with that image's name below)
#   kubectl port-forward service/flink-jobmanager 8081
#   beamline run beamline-build/worker.mjs --runner flink --flink-master localhost:8081 \
#     --worker-pool localhost:50000 --preinstalled --detach --job-name pipeline \
#     --state-backend rocksdb --checkpoint-storage file:///flink-data/checkpoints
#
# There is one job manager, without Flink's high availability: if its pod is lost, resume from a savepoint.

apiVersion: v1
kind: ConfigMap
metadata:
  name: flink
data:
  FLINK_PROPERTIES: |
    jobmanager.rpc.address: flink-jobmanager
    blob.server.port: 6124
    taskmanager.numberOfTaskSlots: 2
    taskmanager.memory.process.size: 2g
    taskmanager.memory.task.off-heap.size: 128m
    taskmanager.memory.jvm-metaspace.size: 512m
    execution.checkpointing.savepoint-dir: file:///flink-data/savepoints
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: flink-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 20Gi
---
apiVersion: v1
kind: Service
metadata:
  name: flink-jobmanager
spec:
  selector:
    app: flink-jobmanager
  ports:
    - { name: rpc, port: 6123 }
    - { name: blob, port: 6124 }
    - { name: rest, port: 8081 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flink-jobmanager
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app: flink-jobmanager
  template:
    metadata:
      labels:
        app: flink-jobmanager
    spec:
      securityContext: { runAsNonRoot: true, runAsUser: 9999, fsGroup: 9999 }
      containers:
        - name: jobmanager
          image: flink:1.20.3-java17
          args: [jobmanager]
          envFrom:
            - configMapRef: { name: flink }
          readinessProbe:
            httpGet: { path: /config, port: 8081 }
          resources:
            requests: { cpu: 500m, memory: 1600Mi }
          volumeMounts:
            - { name: data, mountPath: /flink-data }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: flink-data }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flink-taskmanager
spec:
  replicas: 2
  selector:
    matchLabels:
      app: flink-taskmanager
  template:
    metadata:
      labels:
        app: flink-taskmanager
    spec:
      securityContext: { runAsNonRoot: true, fsGroup: 9999 }
      containers:
        - name: taskmanager
          image: flink:1.20.3-java17
          args: [taskmanager]
          securityContext: { runAsUser: 9999 }
          envFrom:
            - configMapRef: { name: flink }
          resources:
            requests: { cpu: "1", memory: 2Gi }
          volumeMounts:
            - { name: data, mountPath: /flink-data }
        # It listens on the pod's loopback, which only the task manager shares.
        - name: worker-pool
          image: REGISTRY/pipeline:1
          args: [pool, --port, "50000"]
          securityContext: { allowPrivilegeEscalation: false }
          resources:
            requests: { cpu: "1", memory: 1Gi }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: flink-data }
