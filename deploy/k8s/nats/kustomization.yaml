# One NATS server with JetStream. Its token is the Secret of ../job.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - nats.yaml
  - network-policy.yaml
configMapGenerator:
  - name: nats
    files: [nats.conf]
