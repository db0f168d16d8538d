# kubectl apply -k deploy/kubernetes; first see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [detect.yaml, forecast.yaml, web.yaml]
images:
  - name: tachostream
    newName: registry.example.com/tachostream
    newTag: latest
# A change to the settings renames the ConfigMap, which restarts the pods.
configMapGenerator:
  - name: tacho
    literals:
      - TACHO_KAFKA=kafka:9092
      - TACHO_REDIS=redis://redis:6379
      - TACHO_LISTEN=0.0.0.0:8080
      - TACHO_ZONES=h3:7
      - TACHO_TZ=Asia/Seoul
      - TACHO_LOG_FORMAT=json
