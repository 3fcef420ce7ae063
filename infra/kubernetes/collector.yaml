apiVersion: apps/v1
kind: Deployment
metadata: { name: windrow-collector }
spec:
  replicas: 2
  selector: { matchLabels: { app: windrow-collector } }
  template:
    metadata:
      labels: { app: windrow-collector }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '8088' }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: collector
          image: windrow
          args: [collect, /etc/windrow/pipeline.yaml, --host=0.0.0.0, --port=8088]
          envFrom: [{ secretRef: { name: windrow } }]
          ports: [{ name: http, containerPort: 8088 }]
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          resources: { requests: { cpu: 500m, memory: 256Mi }, limits: { memory: 1Gi } }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts: [{ name: pipeline, mountPath: /etc/windrow }]
      volumes: [{ name: pipeline, configMap: { name: windrow-pipeline } }]
---
apiVersion: v1
kind: Service
metadata: { name: windrow-collector }
spec:
  selector: { app: windrow-collector }
  ports: [{ name: http, port: 80, targetPort: http }]
