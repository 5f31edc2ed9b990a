# The example job with a broker of its own: kubectl apply -k deploy/k8s
#
# An overlay below this folder cannot build on it, since kustomize takes that for
# a cycle. So the content is in job/ and nats/, which the overlays name directly.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: rspider
resources:
  - job
  - nats
