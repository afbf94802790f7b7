# mongogate as a sidecar. mongod listens on the pod's loopback only, so the gate is the only way to it.
#   docker build -t mongogate .
#   kubectl create secret generic mongogate-policy --from-file=config/policy.yaml
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mongo
spec:
  serviceName: mongo-pods
  replicas: 1
  selector:
    matchLabels: {app: mongo}
  template:
    metadata:
      labels: {app: mongo}
    spec:
      # The drain, the grace time for running commands, and mongod's own stop.
      terminationGracePeriodSeconds: 75
      containers:
        - name: mongod
          image: mongo:4.4
          args: [--bind_ip, 127.0.0.1]
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          lifecycle:
            # Containers are signalled together, and mongod must outlast the gate.
            preStop:
              exec:
                command:
                  - bash
                  - -c
                  - 'while (: </dev/tcp/127.0.0.1/9216) 2>/dev/null; do sleep 1; done'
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
            - {name: MONGOGATE_SHUTDOWN_DRAIN, value: 10s}
            # A service mesh makes every client look local.
            - {name: MONGOGATE_LOCALHOST_EXCEPTION, value: "off"}
          ports:
            - {name: mongo, containerPort: 27018}
            - {name: admin, containerPort: 9216}
          resources:
            # Java takes a quarter of the limit for its heap, and as much again for network buffers.
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1Gi}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            initialDelaySeconds: 15
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 2
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - {name: policy, mountPath: /etc/mongogate, readOnly: true}
            # It tells a restarted container whether the access log has a gap.
            - {name: state, mountPath: /var/lib/mongogate}
      volumes:
        - name: policy
          secret: {secretName: mongogate-policy}
        - name: state
          emptyDir: {}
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
---
# It gives each pod a name, such as mongo-0.mongo-pods, and Prometheus its targets.
apiVersion: v1
kind: Service
metadata:
  name: mongo-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: mongo}
  ports:
    - {name: mongo, port: 27018, targetPort: mongo}
    - {name: admin, port: 9216, targetPort: admin}
