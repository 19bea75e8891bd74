# Set the image and the addresses, and first make the secret:
#   kubectl create secret generic meterroute --from-literal=METERROUTE_KAFKA_PASSWORD=... \
#     --from-literal=METERROUTE_REDIS_PASSWORD=... --from-literal=METERROUTE_TOKEN=...
# A site file is optional. Put it, and any schema file that it names, in a ConfigMap:
#   kubectl create configmap meterroute-site --from-file=site.toml --from-literal=path=/etc/meterroute/site.toml
# A process reads it at its start, so after a change: kubectl rollout restart deployment/meterroute
apiVersion: v1
kind: ConfigMap
metadata:
  name: meterroute
data:
  METERROUTE_KAFKA: kafka:9093
  METERROUTE_KAFKA_SECURITY: SASL_SSL
  METERROUTE_KAFKA_SASL_MECHANISM: SCRAM-SHA-512
  METERROUTE_KAFKA_USERNAME: meterroute
  METERROUTE_REDIS: rediss://redis:6379/0
  METERROUTE_STARTUP_SECONDS: "60"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: meterroute
spec:
  replicas: 2
  # A release with an older stored format keeps every partition until its last process stops. So all the new pods
  # start first, and the last old one carries the whole load for as short a time as can be.
  strategy:
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  minReadySeconds: 10
  selector:
    matchLabels: {app: meterroute}
  template:
    metadata:
      labels: {app: meterroute}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      # Otherwise the Service below would set METERROUTE_PORT, to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: meterroute}
      containers:
        - name: meterroute
          image: meterroute:0.1.0
          envFrom:
            - configMapRef: {name: meterroute}
            - secretRef: {name: meterroute}
          env:
            - name: METERROUTE_SITE
              valueFrom:
                configMapKeyRef: {name: meterroute-site, key: path, optional: true}
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz: that fails on every pod at once while Kafka or Redis is away, which an alert reports.
          readinessProbe:
            httpGet: {path: /startedz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Requests keep coming for a moment, until every node has taken the pod out of the Service.
            preStop:
              exec: {command: [sleep, "3"]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: site, mountPath: /etc/meterroute, readOnly: true}
      volumes:
        - name: tmp
          emptyDir: {}
        - name: site
          configMap: {name: meterroute-site, optional: true}
---
apiVersion: v1
kind: Service
metadata:
  name: meterroute
spec:
  selector: {app: meterroute}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: meterroute
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: meterroute}
