# The example job on a NATS with JetStream that already runs: here, the Service
# `nats` in the namespace `messaging`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: rspider
resources:
  - ../../job
  - network-policy.yaml

configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - RSPIDER_NATS=nats://nats.messaging.svc:4222

secretGenerator:
  - name: nats-token
    behavior: replace
    literals:
      - token=the-token-of-that-broker
