apiVersion: apps/v1
kind: Deployment
metadata: { name: windrow-query }
spec:
  replicas: 2
  selector: { matchLabels: { app: windrow-query } }
  template:
    metadata:
      labels: { app: windrow-query }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '8080' }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: query
          image: windrow
          args: [serve, /etc/windrow/pipeline.yaml, --host=0.0.0.0, --port=8080]
          envFrom: [{ secretRef: { name: windrow } }]
          ports: [{ name: http, containerPort: 8080 }]
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          resources: { requests: { cpu: 500m, memory: 256Mi }, limits: { memory: 1Gi } }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts: [{ name: pipeline, mountPath: /etc/windrow }]
      volumes: [{ name: pipeline, configMap: { name: windrow-pipeline } }]
---
apiVersion: v1
kind: Service
metadata: { name: windrow-query }
spec:
  selector: { app: windrow-query }
  ports: [{ name: http, port: 80, targetPort: http }]
