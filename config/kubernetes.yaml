# mongogate as a sidecar. mongod listens on the pod's loopback only, so the gate is the only way to it.
#   docker build -t mongogate .
#   kubectl create secret generic mongogate-policy --from-file=config/policy.yaml
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mongo
spec:
  serviceName: mongo
  replicas: 1
  selector:
    matchLabels: {app: mongo}
  template:
    metadata:
      labels: {app: mongo}
    spec:
      containers:
        - name: mongod
          image: mongo:4.4
          args: [--bind_ip, 127.0.0.1]
          volumeMounts:
            - {name: data, mountPath: /data/db}
        - name: mongogate
          image: mongogate
          imagePullPolicy: IfNotPresent
          env:
            - {name: MONGOGATE_BACKEND, value: "mongodb://127.0.0.1:27017"}
            - {name: MONGOGATE_POLICY, value: /etc/mongogate/policy.yaml}
            - {name: MONGOGATE_ACCOUNTS, value: backend}
            - {name: MONGOGATE_AUDIT_LOG, value: "-"}
            # A service mesh makes every client look local.
            - {name: MONGOGATE_LOCALHOST_EXCEPTION, value: "off"}
          ports:
            - {name: mongo, containerPort: 27018}
            - {name: admin, containerPort: 9216}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            initialDelaySeconds: 15
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - {name: policy, mountPath: /etc/mongogate, readOnly: true}
      volumes:
        - name: policy
          secret: {secretName: mongogate-policy}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: mongo
spec:
  selector: {app: mongo}
  ports:
    - {name: mongo, port: 27017, targetPort: mongo}
