{{- $agent := .Values.agent }}
{{- $steers := eq $agent.clock "steer" }}
{{- $metricsPort := include "timefleet.agentMetricsPort" . }}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: timefleet-agent
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "timefleet.labels" . | nindent 4 }}
    app.kubernetes.io/component: agent
spec:
  selector:
    matchLabels:
      {{- include "timefleet.selector" "agent" | nindent 6 }}
  minReadySeconds: {{ $agent.minReadySeconds | int }}
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: {{ toJson $agent.maxUnavailable }}
      # Two agents cannot share a node's clock and ports.
      maxSurge: 0
  template:
    metadata:
      {{- include "timefleet.podMetadata" (list "agent" $agent) | nindent 6 }}
    spec:
      serviceAccountName: timefleet-agent
      {{- include "timefleet.placement" (list . $agent) | nindent 6 }}
      hostNetwork: true
      {{- if and $steers $agent.detectOtherDaemons }}
      hostPID: true
      {{- end }}
      {{- if $agent.hostIPC }}
      hostIPC: true
      {{- end }}
      dnsPolicy: {{ $agent.dnsPolicy }}
      securityContext:
        # Any other user would lose the added capabilities. The daemon gives up root once it has started.
        runAsUser: 0
        runAsGroup: 0
        # Lets it read its token after that.
        fsGroup: 60723
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: agent
          {{- include "timefleet.image" . | nindent 10 }}
          command: [timefleetd]
          args:
            - -d
            {{- if not $steers }}
            - -x
            {{- end }}
            - -u
            - '60723'
            {{- if or $agent.hostDevices $agent.hostIPC $agent.hostChronySockets }}
            - --keep-device-access
            {{- end }}
            - --state-dir
            - /var/lib/timefleet
            - --kubernetes-node
            - $(NODE_NAME)
            {{- with $metricsPort }}
            - --metrics-listen
            - '[$(HOST_IP)]:{{ . }}'
          ports:
            - { name: metrics, containerPort: {{ . }} }
            {{- end }}
          env:
            - name: NODE_NAME
              valueFrom:
                fieldRef: { fieldPath: spec.nodeName }
            {{- if $metricsPort }}
            - name: HOST_IP
              valueFrom:
                fieldRef: { fieldPath: status.hostIP }
            {{- end }}
            {{- with $agent.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          # Asks whether the daemon runs, not whether it has time: on a first install the policy comes after the pods.
          startupProbe:
            exec:
              command:
                - node
                - -e
                - require('net').connect('/var/lib/timefleet/control.sock', () => process.exit(0))
            periodSeconds: 5
            timeoutSeconds: 20
            failureThreshold: 60
          resources:
            {{- toYaml $agent.resources | nindent 12 }}
          terminationMessagePolicy: FallbackToLogsOnError
          {{- if $agent.hostDevices }}
          # The default would put a file into the host's /dev.
          terminationMessagePath: /run/termination-log
          {{- end }}
          securityContext:
            readOnlyRootFilesystem: true
            {{- if $agent.hostDevices }}
            privileged: true
            {{- else }}
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
              add:
                - NET_BIND_SERVICE
                {{- if $steers }}
                - SYS_TIME
                {{- end }}
                {{- if $agent.hardwareTimestamping }}
                - NET_ADMIN
                {{- end }}
                # For the start alone: to take over the state directory, and to give up root.
                - CHOWN
                - DAC_OVERRIDE
                - SETGID
                - SETUID
                {{- if $agent.hostIPC }}
                - IPC_OWNER
                {{- end }}
            {{- end }}
          volumeMounts:
            - { name: state, mountPath: /var/lib/timefleet }
            - { name: run, mountPath: /run/timefleet }
            - { name: chrony, mountPath: /run/chrony }
            {{- if $agent.hostDevices }}
            - { name: devices, mountPath: /dev }
            {{- end }}
      volumes:
        - name: state
          hostPath: { path: {{ $agent.stateDirectory | quote }}, type: DirectoryOrCreate }
        # Holds the clock's lock, which a timefleetd on the host takes too.
        - name: run
          hostPath: { path: /run/timefleet, type: DirectoryOrCreate }
        - name: chrony
          {{- if $agent.hostChronySockets }}
          hostPath: { path: /run/chrony, type: DirectoryOrCreate }
          {{- else }}
          emptyDir: { medium: Memory, sizeLimit: 1Mi }
          {{- end }}
        {{- if $agent.hostDevices }}
        # The whole folder, since most nodes lack a given device and some get theirs late.
        - name: devices
          hostPath: { path: /dev, type: Directory }
        {{- end }}
