# The controller may mark a TimeNode as down. What the node says, and the key that secrets are sealed to, stay the agent's.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: timefleet-controller
  labels:
    {{- include "timefleet.labels" . | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [timefleet.dev]
        apiVersions: ['*']
        operations: [UPDATE]
        resources: [timenodes/status]
  matchConditions:
    - name: is-controller
      expression: request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:timefleet-controller'
  validations:
    - expression: >-
        object.status.?state.orValue('') == 'Down' &&
        ['report', 'publicKey', 'heartbeat'].all(field, dyn(object.status)[?field] == dyn(oldObject.status)[?field])
      reason: Forbidden
      message: the controller may only mark a node as down
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: timefleet-controller
  labels:
    {{- include "timefleet.labels" . | nindent 4 }}
spec:
  policyName: timefleet-controller
  validationActions: [Deny]
