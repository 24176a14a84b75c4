# Two instances on PostgreSQL. Set the image and the brokers, and create the secret first:
#   kubectl create secret generic sprt-monitor --from-literal=STORE_URL=postgresql://... --from-literal=WRITE_TOKEN=...
apiVersion: v1
kind: ConfigMap
metadata: {name: sprt-monitor}
data:
  monitor.yaml: |
    listen: 0.0.0.0:9466
    public_url: https://sprt.example.com
    store: ${STORE_URL}
    auth: {write_token: "${WRITE_TOKEN}"}
    kafka:
      bootstrap_servers: ["kafka:9092"]
      client: {group_instance_id: "${INSTANCE_NAME}"} # a restarted pod takes its partitions back at once
    defaults: {mtbf: 200h, on_change: replay}
---
apiVersion: apps/v1
kind: StatefulSet # for names that outlive a pod; it needs no volumes
metadata: {name: sprt-monitor}
spec:
  replicas: 2
  serviceName: sprt-monitor-instances
  podManagementPolicy: Parallel
  selector: {matchLabels: {app: sprt-monitor}}
  template:
    metadata: {labels: {app: sprt-monitor}}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: monitor
          image: sprt-monitor:0.1.0
          ports: [{name: http, containerPort: 9466}]
          env: [{name: INSTANCE_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}]
          envFrom: [{secretRef: {name: sprt-monitor}}]
          volumeMounts: [{name: settings, mountPath: /etc/sprt-monitor, readOnly: true}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 30}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 250m, memory: 512Mi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      volumes: [{name: settings, configMap: {name: sprt-monitor}}]
---
apiVersion: v1
kind: Service
metadata: {name: sprt-monitor}
spec:
  selector: {app: sprt-monitor}
  ports: [{name: http, port: 9466, targetPort: http}]
---
# For Prometheus, which must reach every instance, ready or not. Use dns_sd_configs with type A and port 9466.
apiVersion: v1
kind: Service
metadata: {name: sprt-monitor-instances}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: sprt-monitor}
  ports: [{name: http, port: 9466, targetPort: http}]
