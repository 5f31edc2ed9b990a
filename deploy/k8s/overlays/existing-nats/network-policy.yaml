# For a broker outside the cluster, put an ipBlock in place of the selector.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rspider-to-nats
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: rspider}
  policyTypes: [Egress]
  egress:
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: messaging}
      ports:
        - {protocol: TCP, port: 4222}
