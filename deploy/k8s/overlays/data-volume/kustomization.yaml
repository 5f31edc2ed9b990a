# Trains on the files in the folder `rows` of a claim named `data`, which you
# provide. Pods on several nodes need it to be ReadOnlyMany or ReadWriteMany.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: rspider
resources:
  - ../../job
  - ../../nats

configMapGenerator:
  - name: settings
    behavior: replace # a merge would keep the example's RSPIDER_DROP
    literals:
      - DATA=/data/rows
      - RSPIDER_JOB=rows
      - RSPIDER_NATS=nats://nats:4222
      - RSPIDER_RANK=10
      - RSPIDER_WORKERS=2

patches:
  # Both Jobs, since workers open the paths that the coordinator was given.
  - target: {kind: Job}
    path: mount.yaml
