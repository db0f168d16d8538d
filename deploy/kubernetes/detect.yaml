apiVersion: apps/v1
kind: Deployment
metadata:
  name: tacho-detect
spec:
  replicas: 2 # up to the partitions of dtg.records
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: tachostream
      app.kubernetes.io/component: detect
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # Service links would add TACHO_* variables of their own.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: tacho
          image: tachostream
          args: [run, --roles, detect]
          envFrom:
            - configMapRef: {name: tacho}
            - secretRef: {name: tacho}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
