# Needs the Secret `windrow` and the ConfigMap `windrow-pipeline`: see docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [worker.yaml, query.yaml, collector.yaml]
images:
  - { name: windrow, newName: registry.example.com/windrow, newTag: 0.1.0 }
