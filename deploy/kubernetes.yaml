# One gateway. Set the image, and make the Secret first: see docs/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: gnmi2snmp
data:
  # A change of this needs a restart of the pod.
  gnmi2snmp.yaml: |
    state-dir: /var/lib/gnmi2snmp
    username: monitor
    password-file: /run/secrets/gnmi2snmp/router-password
    targets-file: targets.yaml
    snmp:
      # Above 1023, so that no capability is needed. The Service makes it 161.
      listen: [0.0.0.0:1161]
      communities:
        - community-file: /run/secrets/gnmi2snmp/snmp-community
    http:
      listen: :9161
    log:
      format: json
  # A change of this applies as soon as it reaches the pod.
  targets.yaml: |
    targets:
      edge1.example.net:
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gnmi2snmp
spec:
  # Each further replica would send every notification again, and answer SNMPv3
  # under another engine ID. For several, use kubernetes-cluster.yaml.
  replicas: 1
  serviceName: gnmi2snmp-http
  selector:
    matchLabels:
      app.kubernetes.io/name: gnmi2snmp
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gnmi2snmp
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: gnmi2snmp
          # A placeholder for an image that you build from deploy/Dockerfile.
          image: gnmi2snmp:VERSION
          args: [run, --config, /etc/gnmi2snmp/gnmi2snmp.yaml]
          ports:
            - {name: snmp, containerPort: 1161, protocol: UDP}
            - {name: http, containerPort: 9161, protocol: TCP}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          # No limit, since memory grows with the routes that are held.
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/gnmi2snmp, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/gnmi2snmp, readOnly: true}
            - {name: state, mountPath: /var/lib/gnmi2snmp}
      volumes:
        - name: config
          configMap: {name: gnmi2snmp}
        - name: secrets
          secret: {secretName: gnmi2snmp}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: gnmi2snmp
spec:
  type: LoadBalancer
  # Put the managers' network here: a cloud's load balancer is public by default.
  loadBalancerSourceRanges: [192.0.2.0/24]
  # Keeps the manager's source address, which "allow" is checked against.
  externalTrafficPolicy: Local
  selector:
    app.kubernetes.io/name: gnmi2snmp
  ports:
    - {name: snmp, port: 161, targetPort: snmp, protocol: UDP}
---
# Separate from the SNMP Service, so that the status page stays inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: gnmi2snmp-http
  labels:
    app.kubernetes.io/name: gnmi2snmp
spec:
  clusterIP: None
  # Keeps the status page reachable while the gateway is not ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: gnmi2snmp
  ports:
    - {name: http, port: 9161, targetPort: http, protocol: TCP}
