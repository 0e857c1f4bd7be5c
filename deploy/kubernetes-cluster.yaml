# Three members behind one UDP Service. Set the image and etcd's addresses, and make the
# Secret first: see docs/cluster.md.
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
    cluster:
      etcd: [etcd-0.etcd:2379, etcd-1.etcd:2379, etcd-2.etcd:2379]
      member: ${POD_NAME}
      listen: :9162
      # A name outlasts the pod's address, so a restart works while etcd is down.
      advertise: ${POD_NAME}.gnmi2snmp-http:9162
      tls-ca: /run/secrets/gnmi2snmp/ca.pem
      tls-cert: /run/secrets/gnmi2snmp/member.pem
      tls-key: /run/secrets/gnmi2snmp/member.key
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
  replicas: 3
  # All start at once, so that the first is not given the whole fleet. An update still
  # restarts one at a time.
  podManagementPolicy: Parallel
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
      # A handover takes up to 30 seconds.
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: gnmi2snmp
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
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
          ports:
            - {name: snmp, containerPort: 1161, protocol: UDP}
            - {name: http, containerPort: 9161, protocol: TCP}
            - {name: cluster, containerPort: 9162, protocol: TCP}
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
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gnmi2snmp
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: gnmi2snmp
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
# This gives each member its name, and keeps the status page inside Kubernetes.
apiVersion: v1
kind: Service
metadata:
  name: gnmi2snmp-http
  labels:
    app.kubernetes.io/name: gnmi2snmp
spec:
  clusterIP: None
  # Members must reach one that is starting or handing over, and so is not ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: gnmi2snmp
  ports:
    - {name: http, port: 9161, targetPort: http, protocol: TCP}
    - {name: cluster, port: 9162, targetPort: cluster, protocol: TCP}
