# The admin port is left out: probes and Prometheus ask each pod.
apiVersion: v1
kind: Service
metadata:
  name: waybill
spec:
  selector:
    app.kubernetes.io/name: waybill
  ports:
    - { name: http, port: 80, targetPort: http }
