# Each key becomes a file in /app/manifests. Apply an edit, and every replica reloads without a restart.
apiVersion: v1
kind: ConfigMap
metadata:
  name: waybill-manifests
data:
  routes.yaml: |
    globalMiddleware: [logger]

    policies:
      api-needs-a-token: { under: /api, middleware: bearer }

    routes:
      - get: /
        respond: { json: { message: Hello from a ConfigMap } }

      - group: /api
        middleware:
          - throttle: { limit: 600, per: 1m }
          - bearer: { tokens: ['${API_TOKEN}'] }
        routes:
          - get: /status
            respond: { json: { ok: true } }
