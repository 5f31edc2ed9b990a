apiVersion: v1
kind: Namespace
metadata:
  name: rspider
  labels:
    pod-security.kubernetes.io/enforce: restricted
    # Enforcement refuses only pods. This also tells whoever applies a Job.
    pod-security.kubernetes.io/warn: restricted
