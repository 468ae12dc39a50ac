apiVersion: apps/v1
kind: Deployment
metadata:
  name: waybill
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      app.kubernetes.io/name: waybill
  template:
    metadata:
      labels:
        app.kubernetes.io/name: waybill
    spec:
      # Longer than the drain delay and the shutdown timeout together.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: waybill
          # Build the Dockerfile, push it to your registry, and name it here.
          image: registry.example.com/waybill:0.1.0
          args: [serve]
          envFrom:
            - secretRef: { name: waybill-secrets }
          env:
            - { name: WAYBILL_PORT, value: '3000' }
            - { name: WAYBILL_ADMIN_PORT, value: '9090' }
            - { name: WAYBILL_STATE_DIR, value: /state }
            # Requests keep arriving after SIGTERM, until every node has dropped the pod from the Service.
            - { name: WAYBILL_DRAIN_DELAY, value: 5s }
            - { name: WAYBILL_SHUTDOWN_TIMEOUT, value: 20s }
            # Behind one ingress make this 1, or `throttle` counts all clients as one.
            - { name: WAYBILL_TRUST_PROXY, value: '0' }
          ports:
            - { name: http, containerPort: 3000 }
            - { name: admin, containerPort: 9090 }
          startupProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: { cpu: 250m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            # As a folder: a file mounted with `subPath` never gets the ConfigMap's edits.
            - { name: manifests, mountPath: /app/manifests, readOnly: true }
            # Uploads wait here until their response is sent.
            - { name: tmp, mountPath: /tmp }
            # The last good releases. They outlive a restart of the container, and end with the pod.
            - { name: state, mountPath: /state }
      volumes:
        - name: manifests
          configMap: { name: waybill-manifests }
        - name: tmp
          emptyDir: {}
        - name: state
          emptyDir: {}
