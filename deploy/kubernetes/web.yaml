apiVersion: apps/v1
kind: Deployment
metadata:
  name: tacho-web
spec:
  replicas: 2 # any number
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: tachostream
      app.kubernetes.io/component: web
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
          args: [run, --roles, web]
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
            requests: {cpu: 100m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp} # for large zipped uploads
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: tacho-web
spec:
  selector:
    app.kubernetes.io/name: tachostream
    app.kubernetes.io/component: web
  ports:
    - {name: http, port: 80, targetPort: http}
