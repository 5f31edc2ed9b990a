apiVersion: batch/v1
kind: Job
metadata:
  name: worker
spec:
  # The number of workers, which may change during a run. With `completions`
  # unset, no pod is started once one has succeeded.
  parallelism: 2
  backoffLimit: 20 # for all workers together
  podFailurePolicy:
    rules:
      # A preemption or a drained node is no fault of the job.
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      # Bad data, flags or secret: another try would end the same way.
      - action: FailJob
        onExitCodes: {containerName: worker, operator: In, values: [2]}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rspider
        app.kubernetes.io/component: worker
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      # A Service named rspider-something would set RSPIDER_ variables, which are flags.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: rspider
          args:
            - worker
            - --token-file=/secret/token
            - --http=0.0.0.0:8080
          envFrom:
            - configMapRef: {name: settings}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # A worker's threads follow the CPU limit: without one it would take
          # the node's count. Its memory must hold its share of the rows.
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 1Gi}
          volumeMounts:
            - {name: token, mountPath: /secret, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: token
          secret: {secretName: nats-token, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
