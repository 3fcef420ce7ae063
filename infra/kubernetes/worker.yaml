# A StatefulSet only so that each worker keeps its stores, and a restart replays just the changelog's tail.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: windrow-worker }
spec:
  replicas: 2
  serviceName: windrow-worker
  podManagementPolicy: Parallel
  selector: { matchLabels: { app: windrow-worker } }
  template:
    metadata:
      labels: { app: windrow-worker }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9464' }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch }
      containers:
        - name: worker
          image: windrow
          # By default it would take a thread for each of the node's cores, not the pod's.
          args: [run, /etc/windrow/pipeline.yaml, --host=0.0.0.0, --port=9464, --threads=2]
          envFrom: [{ secretRef: { name: windrow } }]
          ports: [{ name: http, containerPort: 9464 }]
          # A restart mends neither a restore nor an outage, so only readiness looks at those.
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          resources: { requests: { cpu: '2', memory: 1Gi }, limits: { memory: 2Gi } }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts:
            - { name: pipeline, mountPath: /etc/windrow }
            - { name: state, mountPath: /var/lib/windrow }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: pipeline, configMap: { name: windrow-pipeline } }
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 20Gi } } }
---
apiVersion: v1
kind: Service
metadata: { name: windrow-worker }
spec:
  clusterIP: None
  # A worker that is not ready is the one whose metrics matter.
  publishNotReadyAddresses: true
  selector: { app: windrow-worker }
  ports: [{ name: http, port: 9464 }]
